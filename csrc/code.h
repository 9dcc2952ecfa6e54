/* ATBEG: which code the track gives, and when it falls (SRS chapter 9). */
#ifndef ATB_CODE_H
#define ATB_CODE_H

#include "monitor.h"

/* Switching of the section's own that is no part of the present code. */
typedef struct {
    int switches; /* 0 if there is none */
    double since_s, second_s;
    bool after_gap; /* a lone switch and a gap came before it */
    bool invalid;   /* it is plainly no code */
} pending;

typedef struct {
    edges edges[VIEWS];
    atb_code code;
    double confirmed_s; /* the last switch that was part of the code */
    double ended_s;     /* the same, or the switch with which the border cut the code short */
    double switched_s;  /* the last switch of the section's own, whatever it was part of */
    pending pending;
    noise noise; /* as measured under the code */
} coder;

void coder_init(coder *self);

/* Takes the band's newest step. */
void coder_step(coder *self, const band *signal, monitor *watch, reports *out);

#endif

/* ATBEG: which code the track gives, and when it falls (STMA-2264, STMA-14805).
 *
 *     NO_CODE --- both channels prove a code ---> HOLDING <--- both prove a code, or the old one again ---+
 *                                                    |                                                    |
 *                                                    +--- a switch that is not the code's ---> CHANGING --+
 *
 *     CHANGING --- a pause after a border ---> BRIDGING --- a switch ---> CHANGING_AFTER_GAP, which is like CHANGING
 *     either CHANGING --- plainly no code ---> FALLING, which waits out the least time that a code must stand
 *
 * In every state but NO_CODE, two clocks run that end the code. Doubt shortens them, and only proof lengthens them:
 *   - 1.9 s from the last switch that is certainly the section's own, or 2.14 s where a disturbance leaves doubt;
 *   - 3.4 s from the earliest moment at which new switching can have begun.
 */
#ifndef ATB_CODE_H
#define ATB_CODE_H

#include "decision/reports.h"
#include "decision/rhythm.h"

typedef enum { NO_CODE, HOLDING, CHANGING, BRIDGING, CHANGING_AFTER_GAP, FALLING } coder_state;

/* The edges that are no part of the present code. */
typedef struct {
    int count, likely; /* up to MOST_STRAY_EDGES each */
    double first_s, last_s;
    double first_likely_s;
    double earliest_s; /* at which the new switching can have begun */
    double latest_s;   /* by which it had begun: its first likely switch that can be no border's */
} new_switching;

typedef struct {
    coder_state state;
    atb_code code;
    edges edges;
    rhythm rhythm;
    new_switching next;
    float rest_a;         /* the disturbance that was left in the sum while the code stood */
    double confirmed_s;   /* the last switch that was part of the code */
    double previous_s;    /* the one before it */
    double ended_s;       /* as confirmed_s, or the switch with which the border cut the code short */
    double certain_s;     /* the last switch that was certainly the section's own, whatever it was part of */
    double proven_s;      /* the same, or a later one that was proven in hindsight */
    double plausible_s;   /* the last edge that may have been such a switch */
    double fresh_until_s; /* the first clock */
    double falls_s;       /* in FALLING: when the code has stood its least time */
    double weighed_s;     /* when all the evidence for the code was last weighed */
    double agreed_s;      /* when the second channel last agreed */
    double refuted_s;     /* when a run last showed plainly that its levels or its duty cycle are no code's */
    double checked_s;     /* when the rhythm was last held against the envelope */
} coder;

/* What became of the newest edge. It is for those who observe, and no decision depends on it. */
typedef struct {
    const edge *edge; /* NULL if the step had none */
    atb_refusal refusal;
} judgement;

void atb_coder_init(coder *self);

/* Takes the newest step. */
judgement atb_coder_step(coder *self, view seen, reports *out);

bool atb_coder_is_valid(const coder *self);

#endif

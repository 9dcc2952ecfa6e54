/* Is switching the section's own? It is if it shows in all three views (STMA-2265): current in one rail is missing
 * from the other, and parallel current from their difference.
 */
#ifndef ATB_EVIDENCE_H
#define ATB_EVIDENCE_H

#include "train.h"

typedef struct {
    float excess_a[VIEWS];
    float wobble_a[VIEWS];
} noise;

bool noise_spares(const noise *self, int view);
float noise_swing(const noise *self);

/* What a pulse train that was found in one view does in all of them. */
typedef struct {
    float high_a[VIEWS], low_a[VIEWS];
    float step_a[VIEWS];   /* the part of the switching that is certainly there */
    float error_a[VIEWS];  /* its standard error */
    noise noise;
    float spread_a;        /* the RMS variation on the plateaus of the train's own view */
    float beat_a;          /* how much of the switching is two carriers beating */
    float duty;
    float offset_hz;       /* of the carrier from 75 Hz, roughly */
} evidence;

void evidence_gather(evidence *self, const train *pulses, const band *signal);

/* Whether the train is in both rails, in anti-phase, by at least `sigmas` standard errors. */
bool evidence_is_own(const evidence *self, float sigmas);

/* Whether levels and duty cycle are those of a code. */
bool evidence_is_code(const evidence *self, const train *pulses);

/* Whether a current from another section could switch as much in the train's view. */
bool evidence_could_be_foreign(const evidence *self, const train *pulses);

atb_measurement evidence_measure(const evidence *self, const train *pulses, const band *signal);

/* Whether one edge can be a switch of the section's own, given the noise in each view. */
bool edge_is_own(const edge *it, const band *signal, int view, const float noise_a[VIEWS]);

#endif

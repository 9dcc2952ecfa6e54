/* Reports how the signal deviates from the specification (STMA-2645), and keeps the census. It decides no code. */
#ifndef ATB_MONITOR_H
#define ATB_MONITOR_H

#include "evidence.h"
#include "reports.h"

enum { SIGHTINGS = 3 }; /* in a row, so that a section border is no deviation */

typedef struct {
    double first_s, last_s; /* it was seen from then until then, in the track */
    float measured, limit;
    int sightings;
    bool reported;
} deviation;

typedef struct {
    deviation deviation[ATB_IRREGULARITIES];
    int open;          /* how many of them have sightings */
    double counted_s;  /* the census goes up to here */
    atb_census census; /* the only part that outlasts a restart */
} monitor;

void monitor_restart(monitor *self);

/* Takes a pulse train, whether or not it is a code. */
void monitor_train(monitor *self, train pulses, const band *signal, reports *out);

/* Takes the band's newest step. */
static inline void monitor_level(monitor *self, const band *signal)
{
    float level_a = least_view(band_at(signal, signal->steps - 1)->level_a);
    self->census.listened_s += signal->step_s;
    self->census.level_ampere_seconds += signal->step_s * (double)level_a;
}

/* Takes a hop with a sample at full scale. */
void monitor_clipping(monitor *self, double hop_s, float full_scale_a, reports *out);

/* Ends the deviations that are seen no more. */
void monitor_expire(monitor *self, reports *out);

#endif

/* A code's step in each rail, measured against a carrier that turns evenly. It measures; impostors.h judges.
 *
 * The envelope cannot tell a code from two carriers that beat, and it shows each rail by the phase of the sum, which a
 * disturbance pulls along. Against an even carrier the two differ: a code has the same sidebands above and below it,
 * and a steady tone lies on one side only.
 */
#ifndef ATB_SIDEBANDS_H
#define ATB_SIDEBANDS_H

#include "decision/rhythm.h"

typedef struct {
    float step_a[LEVEL + 1];   /* from low to high, by the sidebands on both sides; by LEFT, RIGHT and LEVEL */
    float weaker_a[LEVEL + 1]; /* the same, by those on the side that has less */
    float spread_a[LEVEL + 1]; /* the RMS variation that the code does not explain */
    float error_by_spread;     /* the step's standard error, for each ampere of that */
} sidebands;

/* Of a code with this rhythm, between two times. The carrier is found anew in each piece of a long stretch, as its
 * frequency may jump (STMA-2272). */
sidebands atb_sidebands_measure(const rhythm *code, double from_s, double to_s, view seen);

#endif

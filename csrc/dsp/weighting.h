/* Weighs the two rails so that a disturbance cancels, however it is split between them (STMA-2279, STMA-2280).
 *
 * With the right rail negated, the section's own current s is alike in both, and a disturbance d is not:
 *
 *     left = s + a d        right = s - b d        sum = w left + (1 - w) right = s + (w a - (1 - w) b) d
 *
 * So every w from 0 to 1 keeps s whole, and w = b / (a + b) cancels d. Several disturbances with different splits
 * leave a rest, which the decision has to allow for. No decision trusts w: each checks both rails as well.
 */
#ifndef ATB_WEIGHTING_H
#define ATB_WEIGHTING_H

#include "dsp/envelope.h"

enum { WOBBLE_STEPS = 5 };

typedef struct {
    float left_share;         /* w */
    float votes, voted_share; /* fading sums of the votes' weights, and of weight times share */
    phasor turning;           /* the sum's mean turn from step to step, which follows the carrier's frequency */
    float turning_by_share;   /* how that turn changes with w */
    float level_a, across_a;  /* of the step before: the sum's size, and left less right at right angles to it */
    float switching;          /* the recent power of the level's change from step to step */
    float wobbles_a[WOBBLE_STEPS - 1]; /* of the steps before, newest first */
    float power_gain;                  /* with which the next two follow: faster at first */
    float crossing;    /* twice the mean power of left less right at right angles to the sum, in A squared */
    float disturbance; /* the mean power of left less right that is not the section's own, in A squared */
} weighting;

void atb_weighting_init(weighting *self);

/* Takes the band's newest step, and writes the envelope's. */
void atb_weighting_step(weighting *self, const band *signal, envelope *out);

static inline phasor weighted_sum(const rails *current, float left_share)
{
    return plus(current->rail[RIGHT], scaled(minus(current->rail[LEFT], current->rail[RIGHT]), left_share));
}

static inline float weighting_share(const weighting *self, int rail)
{
    return rail == LEFT ? self->left_share : 1 - self->left_share;
}

static inline float weighting_heavier_share(const weighting *self)
{
    return larger(self->left_share, 1 - self->left_share);
}

/* The RMS disturbance in one rail, as far as it cancels in the sum. A coil that fails does not count as one. */
static inline float weighting_disturbance_a(const weighting *self, int rail)
{
    return sqrtf(self->crossing) * (1 - weighting_share(self, rail));
}

/* The most that can be left in the sum, RMS: all of it, if it flows in the rail that weighs more. */
static inline float weighting_most_rest_a(const weighting *self)
{
    return sqrtf(self->disturbance) * weighting_heavier_share(self);
}

#endif

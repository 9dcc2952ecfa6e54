/* Could the legal disturbances have made this switching (STMA-2265)? On a steady carrier, two of them can:
 *
 *   - a foreign code that is in phase with it steps by 3.5 A, just as the weakest own code does (STMA-2279);
 *   - a motor harmonic beats with it, at any rate (STMA-2280).
 *
 * Either flows in one rail, its host, or cancels in the rails' mean. The weighting takes it for own current and leans
 * to the host. So a step that they could make must show in the other rail too, where noise or the second can fake it.
 * The carrier's own variation (STMA-7263) can keep in step with them, and adds to the step in both rails.
 */
#ifndef ATB_IMPOSTORS_H
#define ATB_IMPOSTORS_H

#include "decision/limits.h"
#include "decision/refusal.h"
#include "decision/rhythm.h"

/* A code that is said to have switched between two times. */
typedef struct {
    const rhythm *code;
    double from_s, to_s;
    int switches;
    float margin; /* on the standard errors by which a rail must show it; 1 for none */
} claim;

/* What is known of the time around switches that keep no rhythm. */
typedef struct {
    float rest_a;    /* what was left in the sum while the code stood */
    bool has_strays; /* there were more edges without a code's levels than a border gives */
    bool pauses;     /* the sum was still for longer than a foreign code ever is */
} surroundings;

static inline bool is_disturbed(view seen) { return weighting_most_rest_a(seen.weighting) >= NEGLIGIBLE_A; }

/* Whether this rest shows disturbances that no weighting cancels together. */
static inline bool is_murky(float rest_a) { return rest_a > MURKY_REST_A; }

/* The most that a foreign code can step the sum by, with a margin. */
static inline float foreign_reach_a(view seen)
{
    return FOREIGN_MARGIN * LEGAL_FOREIGN_A * weighting_heavier_share(seen.weighting);
}

/* Whether switching that was of `before_a` has shrunk to that: the section's own may have ended. */
static inline bool has_shrunk_to_foreign(float swing_a, float before_a, view seen)
{
    return is_disturbed(seen) && swing_a < foreign_reach_a(seen) && swing_a < SHRUNK_SWING * before_a;
}

/* The most that both can step the sum by, if they share the rail that weighs more. */
static inline float impostors_reach_a(view seen)
{
    return (FOREIGN_STEP_A + MOTOR_STEP_A) * weighting_heavier_share(seen.weighting);
}

/* The RMS noise in the sum, by the spread of its levels and the beat that keeps in step and so hides in them. */
static inline float noise_by_spread_a(const evidence *found)
{
    return larger(NOISE_BY_SPREAD * found->spread_a[LEVEL], found->beat_a);
}

/* The RMS disturbance in the sum that the code's own ringing and variation do not explain. */
float atb_impostors_rest_a(const evidence *found, view seen);

/* The same, given what it was before. A strong code can hide it, and so does not show that it has gone. */
float atb_impostors_renewed_rest_a(const evidence *found, float before_a, view seen);

/* Whether the sum is plainly free of disturbances that could hide a switch of this step, or add one. */
bool atb_impostors_are_calm(const evidence *found, view seen);

/* Whether a code's steps are beyond them: by the envelope, and where they could be of that size, by the sidebands. */
atb_refusal atb_impostors_cannot_make_code(const evidence *found, claim it, view seen);

/* The next track's code can go on in step with one that has ended, and must not prove itself with that one's pulses.
 * So this cuts a run back to where it shrank, if it did. */
void atb_impostors_trim_run(candidate *it, const edges *found, view seen);

/* As atb_impostors_cannot_make_code(), for a run from its oldest edge until now. */
atb_refusal atb_impostors_cannot_make_run(const candidate *it, float margin, view seen);

/* The same for levels that keep no rhythm, which have only the envelope. */
bool atb_impostors_cannot_make_switch(const evidence *found, surroundings around, view seen);

#endif

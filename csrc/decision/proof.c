#include "decision/proof.h"

atb_refusal atb_proof_has_code_levels(const edge *it)
{
    float most_low_a = MOST_LOW_A + EDGE_UNSETTLED * (it->high_a - MOST_LOW_A);
    return first_refusal(at_least(it->high_a, EDGE_LEAST_HIGH_A, ATB_TOO_WEAK),
                         at_most(it->low_a, most_low_a, ATB_TOO_SHALLOW));
}

atb_refusal atb_proof_edge_is_plausible(const edge *it, view seen)
{
    atb_refusal verdict = atb_proof_has_code_levels(it);
    for (int rail = LEFT; rail <= RIGHT; rail++) {
        float disturbance_a = smaller(weighting_disturbance_a(seen.weighting, rail), LEGAL_DISTURBANCE_A);
        float least_a = LEAST_RAIL_SWING * edge_swing(it) - RAIL_SWING_BY_NOISE * disturbance_a;
        bool is_empty = fabsf(it->rail_high_a[rail]) + fabsf(it->rail_low_a[rail]) < EMPTY_RAIL * edge_swing(it);
        if (is_empty) /* which no disturbance explains */
            least_a = LEAST_RAIL_SWING * edge_swing(it);
        verdict = first_refusal(verdict, at_least(edge_rail_swing(it, rail), least_a, ATB_ONE_RAIL));
    }
    float weaker_a = smaller(it->rail_high_a[LEFT], it->rail_high_a[RIGHT]);
    float stronger_a = larger(it->rail_high_a[LEFT], it->rail_high_a[RIGHT]);
    float taken_a = LEGAL_FOREIGN_A / 2 + RAIL_SWING_BY_NOISE * sqrtf(seen.weighting->crossing);
    return first_refusal(verdict, at_least(weaker_a, LEAST_RAIL_SWING * stronger_a - taken_a, ATB_UNEVEN_RAILS));
}

certainty atb_proof_edge_certainty(const edges *found, float rest_a, view seen, atb_refusal *doubt)
{
    const edge *it = edges_back(found, 0);
    *doubt = taken();
    if (edge_swing(it) >= CERTAIN_SWING * weighting_most_rest_a(seen.weighting) ||
        smaller(edge_rail_swing(it, LEFT), edge_rail_swing(it, RIGHT)) >= CERTAIN_SWING_A)
        return CERTAIN;
    float noise_a = smaller(atb_evidence_noise_a(found, seen), weighting_most_rest_a(seen.weighting));
    candidate run; /* short own pulses on a carrier off 75 Hz wobble too, which can make too much of the noise */
    if (edge_swing(it) < LIKELY_SWING * noise_a && atb_candidate_find(&run, found, RECENT_EDGES, seen) &&
        run.pulses.count >= QUICK_EDGES)
        noise_a = smaller(noise_a, noise_by_spread_a(&run.found));
    float least_a = larger(LIKELY_SWING * noise_a, is_murky(rest_a) ? impostors_reach_a(seen) : 0);
    *doubt = at_least(edge_swing(it), least_a, ATB_IN_NOISE);
    return is_taken(*doubt) ? LIKELY : DOUBTFUL;
}

/* From the lowest high level at an edge to the highest. */
static float high_range_a(const pulse_run *pulses)
{
    float least_a = INFINITY, most_a = 0;
    for (int n = 0; n < pulses->count; n++) {
        least_a = smaller(least_a, pulses->edge[n]->high_a);
        most_a = larger(most_a, pulses->edge[n]->high_a);
    }
    return most_a - least_a;
}

/* STMA-2275, STMA-2277 */
atb_refusal atb_proof_has_code_shape(const candidate *it, float duty_slack, view seen)
{
    const restored_run *run = &it->restored;
    float high_a = run->high_a[LEVEL], most_low_a = MOST_LOW_A + LOW_RIPPLE * high_a + it->found.error_a[LEVEL];
    most_low_a += it->found.unsettled_a; /* the correction for slow edges is as rough as it is large */
    /* The variation shifts a gap's edges, as noise does. Short pulses differ in height without any. */
    bool varies = 2 * run->duty > 1 && high_range_a(&it->pulses) > VARYING_RANGE * high_a;
    float width_error_s = is_disturbed(seen) || varies ? DISTURBED_WIDTH_ERROR_S : WIDTH_ERROR_S;
    float least_duty = LEGAL_LEAST_DUTY - width_error_s / it->pulses.period_s - duty_slack;
    atb_refusal levels = first_refusal(at_least(high_a, LEAST_HIGH_A, ATB_TOO_WEAK),
                                       at_most(run->low_a[LEVEL], most_low_a, ATB_TOO_SHALLOW));
    atb_refusal duty = first_refusal(at_least(run->duty, least_duty, ATB_WRONG_DUTY),
                                     at_most(run->duty, 1 - least_duty, ATB_WRONG_DUTY));
    return first_refusal(levels, duty);
}

/* What a beat can add to one rail's step, or take from it, while it cancels in the sum. */
static float beat_step_a(const evidence *found, int rail, view seen)
{
    if (!atb_impostors_are_calm(found, seen))
        return 0;
    return BEAT_STEP * found->beat_a * (1 - weighting_share(seen.weighting, rail));
}

/* STMA-2276, STMA-2265 */
atb_refusal atb_proof_is_in_both_rails(const evidence *found, view seen)
{
    atb_refusal verdict = at_least(found->steadiest_a, LEAST_MOVEMENT * found->step_a[LEVEL], ATB_IN_NOISE);
    for (int rail = LEFT; rail <= RIGHT; rail++) {
        float hidden_a = DOUBTING_ERRORS * found->error_a[rail] + beat_step_a(found, rail, seen);
        float least_a = LEAST_RAIL_STEP * found->step_a[LEVEL] - smaller(hidden_a, LEGAL_DISTURBANCE_A);
        verdict = first_refusal(verdict, at_least(found->step_a[rail], least_a, ATB_ONE_RAIL));
    }
    /* A steady carrier in anti-phase takes as much from a rail's low level as from its high one. */
    int weaker = found->high_a[LEFT] < found->high_a[RIGHT] ? LEFT : RIGHT, stronger = LEFT + RIGHT - weaker;
    float lows_apart_a = larger(0, found->low_a[stronger] - found->low_a[weaker]);
    float disturbed_a = sqrtf(seen.weighting->crossing) + DOUBTING_ERRORS * found->error_a[weaker];
    float taken_a = smaller(lows_apart_a + disturbed_a, LEGAL_DISTURBANCE_A);
    float least_a = LEAST_RAIL_RATIO * found->high_a[stronger] - taken_a;
    return first_refusal(verdict, at_least(found->high_a[weaker], least_a, ATB_UNEVEN_RAILS));
}

/* Noise cannot explain a rail that lacks the swing at every edge alike, as one that switches at other times does. */
static atb_refusal switches_with_the_sum(const pulse_run *pulses, int rail, const evidence *found, view seen)
{
    float sum = 0, squares = 0, count = (float)pulses->count;
    for (int n = 0; n < pulses->count; n++) {
        sum += edge_rail_swing(pulses->edge[n], rail);
        squares += square(edge_rail_swing(pulses->edge[n], rail));
    }
    float error_a = sqrtf(larger(0, squares - sum * sum / count)) / count;
    float least_a = LEAST_RAIL_SWING * pulses->swing_a - DOUBTING_ERRORS * error_a - beat_step_a(found, rail, seen);
    return at_least(sum / count, least_a, ATB_ONE_RAIL);
}

atb_refusal atb_proof_run_is_own(const candidate *it, view seen)
{
    const evidence *found = &it->found;
    const pulse_run *pulses = &it->pulses;
    atb_refusal verdict = atb_proof_is_in_both_rails(found, seen);
    float weaker_a = smaller(found->high_a[LEFT], found->high_a[RIGHT]);
    verdict = first_refusal(verdict, at_least(weaker_a, LEGAL_LEAST_HIGH_A - LEGAL_DISTURBANCE_A, ATB_UNEVEN_RAILS));
    /* Noise can put a false pulse or gap between the true ones, and 147 is twice 73.5. That does not reach both levels.
     * Nor need the oldest edge of a short run, which can be a border's. */
    for (int n = 0; n < QUICK_EDGES - 1 && n < pulses->count; n++)
        verdict = first_refusal(verdict, atb_proof_has_code_levels(pulses->edge[n]));
    for (int rail = LEFT; rail <= RIGHT; rail++)
        verdict = first_refusal(verdict, switches_with_the_sum(pulses, rail, found, seen));
    if (!atb_impostors_are_calm(found, seen)) /* noise can add an edge to a run that has ended */
        verdict = first_refusal(verdict, at_most(pulses->slip, MURKY_SLIP, ATB_IRREGULAR));
    return is_taken(verdict) ? atb_impostors_cannot_make_run(it, 1, seen) : verdict;
}

/* A run in a murky sum is slow to prove itself, and may do so just after its section, with an edge of the next one.
 * That edge is seldom on time, and its carrier has any phase (STMA-2278). Six edges of an impostor's size can be
 * anyone's. */
atb_refusal atb_proof_survives_murk(const candidate *it, view seen)
{
    if (!is_murky(atb_impostors_rest_a(&it->found, seen)) || atb_impostors_are_calm(&it->found, seen))
        return taken();
    float needed = it->found.step_a[LEVEL] < FOREIGN_STEP_A + MOTOR_STEP_A ? SAFE_EDGES : QUICK_EDGES;
    atb_refusal verdict = first_refusal(at_least((float)it->pulses.count, needed, ATB_TOO_FEW_SWITCHES),
                                        at_most(it->pulses.slip, MURKY_SLIP, ATB_IRREGULAR));
    return first_refusal(verdict, at_most(atb_evidence_phase_jump(&it->pulses, seen), MURKY_PHASE_JUMP, ATB_IRREGULAR));
}

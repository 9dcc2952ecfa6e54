#include "decision/impostors.h"

#include "decision/sidebands.h"

static int other_rail(int rail) { return LEFT + RIGHT - rail; }

/* A short stretch can be quiet by chance, so the noise that the weighting has heard in the rail counts too. If the
 * weighting has heard very much, then either the stretch shows it as well, or it was a surge that is over. */
static float rail_spread_a(float shown_a, int rail, view seen)
{
    float heard_a = weighting_disturbance_a(seen.weighting, rail);
    return larger(shown_a,
                  heard_a < PLAIN_DISTURBANCE_A ? smaller(SPREAD_BY_DISTURBANCE * heard_a, LEGAL_NOISE_SPREAD_A) : 0);
}

/* ---- By the envelope ---- */

/* Short own pulses on a carrier off 75 Hz wobble too, and a carrier's variation spreads the levels. Noise does both. */
static float noise_a(const evidence *found, view seen)
{
    float by_wobble_a = smaller(NOISE_BY_WOBBLE * found->wobble_a, weighting_most_rest_a(seen.weighting));
    return smaller(by_wobble_a, noise_by_spread_a(found));
}

float atb_impostors_rest_a(const evidence *found, view seen)
{
    return sqrtf(larger(0, square(noise_a(found, seen)) - square(OWN_NOISE * found->step_a[LEVEL])));
}

float atb_impostors_renewed_rest_a(const evidence *found, float before_a, view seen)
{
    return larger(atb_impostors_rest_a(found, seen), smaller(before_a, HIDDEN_REST * noise_a(found, seen)));
}

/* The step that the disturbances which are left in the sum could make, if they kept in step with the switches. */
static float coherent_step_a(const evidence *found, view seen)
{
    float most_a = COHERENT_STEP_A + weighting_heavier_share(seen.weighting) * found->beat_a;
    return smaller(COHERENT_BY_NOISE * noise_a(found, seen), most_a);
}

bool atb_impostors_are_calm(const evidence *found, view seen)
{
    return coherent_step_a(found, seen) + PROVING_ERRORS * found->error_a[LEVEL] < CALM_PART * found->step_a[LEVEL];
}

static float sure_step_a(const evidence *found, int switches)
{
    return found->step_a[LEVEL] - (switches < MURKY_EDGES ? PROVING_ERRORS : DOUBTING_ERRORS) * found->error_a[LEVEL];
}

/* A foreign code in phase with a steady carrier leaves the sum as still as an own code does (STMA-2279). If it could
 * make this step through one rail, the other rail has to show the step beyond doubt. */
static atb_refusal is_no_foreign_code(const evidence *found, float step_a, view seen)
{
    atb_refusal verdict = taken();
    for (int host = LEFT; host <= RIGHT; host++) {
        if (step_a < FOREIGN_MARGIN * LEGAL_FOREIGN_A * weighting_share(seen.weighting, host)) {
            float least_a = larger(LEAST_SWING_A, RAIL_ERRORS * found->error_a[other_rail(host)]);
            verdict = first_refusal(verdict, at_least(found->step_a[other_rail(host)], least_a, ATB_IN_NOISE));
        }
    }
    return verdict;
}

/* Of a steady carrier that would have these levels, with a foreign code in anti-phase if it is high, and in phase if it
 * is low. `share` is that code's part in this figure. */
static float variation_step_a(const evidence *found, int figure, float share)
{
    float carrier_a = smaller(found->high_a[figure], found->low_a[figure] + FOREIGN_STEP_A * share);
    if (carrier_a < LEAST_STEADY_HIGH_A)
        carrier_a = larger(0, smaller(found->low_a[figure], LEGAL_MOST_LOW_A));
    return STEP_BY_VARIATION * carrier_a;
}

/* A beat has no flat levels, so their spread bounds it. */
static bool is_too_large_to_fake(const evidence *found, view seen)
{
    float share = weighting_heavier_share(seen.weighting);
    float legal_a = (FOREIGN_STEP_A + smaller(MOTOR_STEP_A, BEAT_BY_SPREAD * found->spread_a[LEVEL])) * share;
    float heard_a = STEP_BY_DISTURBANCE * weighting_most_rest_a(seen.weighting);
    float most_a = smaller(legal_a, heard_a) + variation_step_a(found, LEVEL, share);
    return found->step_a[LEVEL] - PLAIN_ERRORS * found->error_a[LEVEL] > most_a;
}

/* ---- By the sidebands ---- */

/* The impostors are allowed for by name, so of a larger spread only the legal noise's part is an error. */
static float noise_error_a(const sidebands *lines, float spread_a, float share)
{
    return lines->error_by_spread * smaller(spread_a, LEGAL_NOISE_SPREAD_A * share);
}

/* What a figure has on both sides of the carrier, beyond a foreign code of which it holds `share`. The envelope bounds
 * that, as a short pulse's sideband can pass for the carrier. */
static float beyond_foreign_code_a(const sidebands *lines, const evidence *found, int figure, float share)
{
    float step_a = smaller(lines->weaker_a[figure], found->step_a[figure]);
    return step_a - FOREIGN_STEP_A * share - variation_step_a(found, figure, share);
}

/* Whether the host, or the sum, has more than a foreign code in that host can give it. */
static bool outdoes_foreign_code(const sidebands *lines, const evidence *found, int host, view seen)
{
    float host_a = beyond_foreign_code_a(lines, found, host, 1);
    float sum_a = beyond_foreign_code_a(lines, found, LEVEL, weighting_share(seen.weighting, host));
    float sum_error_a = noise_error_a(lines, lines->spread_a[LEVEL], weighting_heavier_share(seen.weighting));
    return host_a > DOUBTING_ERRORS * noise_error_a(lines, lines->spread_a[host], 1) ||
           sum_a > DOUBTING_ERRORS * sum_error_a;
}

/* A steady carrier is low or high (STMA-2275), and noise that fakes a step does not move its mean. */
static atb_refusal has_both_levels(const evidence *found, int rail, float duty, float error_a)
{
    float least_high_a = LEGAL_MOST_LOW_A + RAIL_ERRORS * error_a * sqrtf(1 - duty);
    float most_low_a = LEGAL_LEAST_HIGH_A - RAIL_ERRORS * error_a * sqrtf(duty);
    return first_refusal(at_least(found->high_a[rail], least_high_a, ATB_IN_NOISE),
                         at_most(found->low_a[rail], most_low_a, ATB_IN_NOISE));
}

/* Whether this rail has the code by itself: beyond noise and a high carrier's variation, and on both sides of the
 * carrier, as no motor harmonic is. */
static atb_refusal has_code_by_itself(const sidebands *lines, const evidence *found, int rail, claim it, view seen)
{
    float duty = it.code->high_s / it.code->period_s;
    float error_a = it.margin * noise_error_a(lines, rail_spread_a(lines->spread_a[rail], rail, seen), 1);
    float all_error_a = lines->error_by_spread * lines->spread_a[rail];
    float mean_a = found->low_a[rail] + duty * found->step_a[rail];
    float varied_a = STEP_BY_VARIATION * mean_a + SIDEBAND_ERRORS * error_a;
    if (mean_a >= LEAST_STEADY_HIGH_A && lines->step_a[rail] < varied_a)
        return at_least(lines->step_a[rail], varied_a, ATB_IN_NOISE);
    if (lines->weaker_a[rail] >= CERTAIN_RAIL_ERRORS * error_a)
        return taken();
    float least_side_a = smaller(DOUBTING_ERRORS * all_error_a, SIDEBAND_ERRORS * error_a);
    atb_refusal verdict = first_refusal(at_least(lines->step_a[rail], RAIL_ERRORS * error_a, ATB_IN_NOISE),
                                        at_least(lines->weaker_a[rail], least_side_a, ATB_IN_NOISE));
    return first_refusal(verdict, has_both_levels(found, rail, duty, error_a));
}

/* In a murky sum a beat can also hide every second pulse of another code, so there no rail is taken on trust. */
static atb_refusal has_own_sidebands(const evidence *found, claim it, view seen)
{
    sidebands lines = atb_sidebands_measure(it.code, it.from_s, it.to_s, seen);
    bool murky = is_murky(atb_impostors_rest_a(found, seen));
    atb_refusal verdict = taken();
    for (int host = LEFT; host <= RIGHT; host++)
        if (murky || !outdoes_foreign_code(&lines, found, host, seen))
            verdict = first_refusal(verdict, has_code_by_itself(&lines, found, other_rail(host), it, seen));
    return verdict;
}

/* ---- The verdicts ---- */

atb_refusal atb_impostors_cannot_make_code(const evidence *found, claim it, view seen)
{
    float step_a = sure_step_a(found, it.switches);
    atb_refusal verdict = first_refusal(at_least(step_a, coherent_step_a(found, seen), ATB_IN_NOISE),
                                        is_no_foreign_code(found, step_a, seen));
    if (!is_taken(verdict) || is_too_large_to_fake(found, seen))
        return verdict;
    return has_own_sidebands(found, it, seen);
}

void atb_impostors_trim_run(candidate *it, const edges *found, view seen)
{
    const pulse_run *pulses = &it->pulses;
    float newest_a = 0;
    int kept = 0;
    while (kept < LEAST_EDGES)
        newest_a += edge_swing(pulses->edge[kept++]) / LEAST_EDGES;
    if (!has_shrunk_to_foreign(newest_a, pulses->swing_a, seen))
        return;
    while (kept < pulses->count && edge_swing(pulses->edge[kept]) < pulses->swing_a)
        kept++;
    if (kept < pulses->count && atb_pulses_find(&it->pulses, found, kept))
        atb_candidate_measure(it, seen);
}

atb_refusal atb_impostors_cannot_make_run(const candidate *it, float margin, view seen)
{
    rhythm code = atb_rhythm_of(&it->pulses, &it->found);
    claim whole = {&code, pulses_oldest_s(&it->pulses), band_newest_s(seen.band), it->pulses.count, margin};
    return atb_impostors_cannot_make_code(&it->found, whole, seen);
}

/* Whether the rail that weighs less shows a step by this many standard errors. */
static bool shows_in_lighter_rail(const evidence *found, float errors, view seen)
{
    int rail = weighting_share(seen.weighting, LEFT) < weighting_share(seen.weighting, RIGHT) ? LEFT : RIGHT;
    float shown_a = found->spread_a[rail] + TINY;
    return found->step_a[rail] >= errors * found->error_a[rail] * rail_spread_a(shown_a, rail, seen) / shown_a;
}

/* A beat with a carrier of its own size hardly wobbles, so a short stretch can seem calm. What was left in the sum
 * under the code before shows better whether the weighting has an impostor in it. */
bool atb_impostors_cannot_make_switch(const evidence *found, surroundings around, view seen)
{
    float step_a = sure_step_a(found, 1);
    if (step_a < foreign_reach_a(seen) && !shows_in_lighter_rail(found, RAIL_ERRORS, seen))
        return false;
    if (is_murky(around.rest_a) && step_a < impostors_reach_a(seen) &&
        !shows_in_lighter_rail(found, CERTAIN_RAIL_ERRORS, seen))
        return false;

    bool was_still =
        around.rest_a < STILL_REST_A && atb_impostors_rest_a(found, seen) < NEW_REST_A && step_a > LEAST_SWING_A;
    if (!was_still && (around.has_strays || !atb_impostors_are_calm(found, seen)))
        return step_a >= larger(MURKY_STEP_A, coherent_step_a(found, seen));
    bool shows_in_rails = smaller(found->step_a[LEFT], found->step_a[RIGHT]) >= FAINT_RAIL_STEP * found->step_a[LEVEL];
    return found->step_a[LEVEL] >= LEAST_SWING_A &&
           ((around.pauses && shows_in_rails) || is_taken(is_no_foreign_code(found, step_a, seen)));
}

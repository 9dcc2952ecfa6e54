#include "decision/hindsight.h"

#include "decision/limits.h"
#include "decision/proof.h"

static bool has_pause(const edges *found, double since_s, double now_s)
{
    double later_s = now_s;
    for (unsigned age = 0; age < found->count && later_s > since_s; age++) {
        if (later_s - edges_back(found, age)->at_s > PAUSE_S)
            return true;
        later_s = edges_back(found, age)->at_s;
    }
    return false;
}

/* The edges without a code's levels. */
static int count_strays(const edges *found, double since_s)
{
    int strays = 0;
    for (unsigned age = 0; age < found->count && edges_back(found, age)->at_s > since_s; age++)
        strays += !is_taken(atb_proof_has_code_levels(edges_back(found, age)));
    return strays;
}

/* Other edges lie within a low level, or within a high one. */
static bool parts_levels(const edge *it) { return it->high_a >= EDGE_LEAST_HIGH_A && it->low_a < LEGAL_LEAST_HIGH_A; }

/* When the level before this edge began, as far as it counts. */
static double level_began_s(const edges *found, unsigned age)
{
    double earliest_s = edges_back(found, age)->at_s - FIRST_LEVEL_S;
    for (age++; age < found->count && edges_back(found, age)->at_s > earliest_s; age++)
        if (parts_levels(edges_back(found, age)))
            return edges_back(found, age)->at_s;
    return earliest_s;
}

/* A motor harmonic can beat faster than any code switches, and levels that short do not show their spread. */
static bool outpaces_codes(const stretch *levels)
{
    int switches = levels->count - 1;
    return switches > LEAST_EDGES &&
           2 * (levels->at_s[1] - levels->at_s[switches]) / (switches - 1) < SHORTEST_PERIOD_S;
}

static bool has_own_switch(const stretch *levels, surroundings around, view seen)
{
    evidence found = atb_evidence_gather(levels, seen);
    return found.high_a[LEVEL] >= EDGE_LEAST_HIGH_A &&
           found.low_a[LEVEL] <= MOST_LOW_A + SHORT_GAP_REST * found.step_a[LEVEL] &&
           is_taken(atb_proof_is_in_both_rails(&found, seen)) && atb_impostors_cannot_make_switch(&found, around, seen);
}

/* A border can lie anywhere, with other levels before it. So this takes in one edge after another, from the newest
 * back, until the levels around them prove a switch. That proves no more than the oldest of them. */
bool atb_hindsight_finds_switch(const edges *found, double since_s, float rest_a, view seen, double *switch_s)
{
    double now_s = band_newest_s(seen.band);
    since_s = fmax(since_s, now_s - SILENCE_IN_NOISE_S);
    /* A border gives stray edges of its own (STMA-2278), but more than one only with a gap. */
    bool pauses = has_pause(found, since_s, now_s), rose = false;
    surroundings around = {rest_a, count_strays(found, since_s) > (pauses ? BORDER_EDGES : 1), pauses};
    stretch levels = {.at_s = {now_s}, .count = 1};
    for (unsigned age = 0; age < found->count && levels.count < MOST_RUN_EDGES - 1; age++) {
        const edge *it = edges_back(found, age);
        if (it->at_s <= since_s + SAME_SWITCH_S)
            return false;
        if (!parts_levels(it))
            continue;
        if (levels.count > 1 && it->rising == rose)
            levels.count--; /* of two in one direction the older counts */
        if (levels.count == 1)
            levels.newest_is_high = it->rising;
        levels.at_s[levels.count++] = it->at_s;
        rose = it->rising;
        if (outpaces_codes(&levels))
            return false;

        stretch whole = levels;
        whole.at_s[whole.count++] = level_began_s(found, age);
        if (now_s - whole.at_s[whole.count - 1] >= LEAST_HINDSIGHT_S && has_own_switch(&whole, around, seen)) {
            *switch_s = it->at_s;
            return true;
        }
    }
    return false;
}

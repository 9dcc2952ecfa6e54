/* Each stage on its own, behind only those that make its input. Expected values are the signal's, or the SRS's. */
#include <string.h>

#include "check/track.h"
#include "decision/diagnosis.h"
#include "decision/hindsight.h"
#include "decision/proof.h"
#include "decision/sidebands.h"
#include "decision/spectrum.h"
#include "decision/tones.h"
#include "dsp/bins.h"

static const source none = {0};

static struct {
    band band;
    weighting weighting;
    envelope envelope;
    edges edges;
    source background; /* flows beside all that is played */
    int hops;
} rig;

static const view seen = {&rig.band, &rig.weighting, &rig.envelope};

static void begin(void)
{
    memset(&rig, 0, sizeof rig);
    atb_band_init(&rig.band, HOP_S, 0, 0, false);
    atb_weighting_init(&rig.weighting);
}

/* Returns whether the hop made a step. */
static bool play_hop(source first, source second)
{
    double at_s = rig.hops++ * HOP_S;
    phasor bins[2] = {{0, 0}, {0, 0}};
    const source all[] = {first, second, rig.background};
    for (int n = 0; n < 3; n++) {
        double level_a = 0;
        for (double from_s = -0.0045; from_s < 0.005; from_s += 0.001)
            level_a += carrier_level_a(all[n], fmax(0, at_s + from_s)) / 10;
        bins[LEFT] = plus(bins[LEFT], scaled(turn(all[n].hz * at_s), (float)(level_a * all[n].left)));
        bins[RIGHT] = plus(bins[RIGHT], scaled(turn(all[n].hz * at_s), (float)(level_a * all[n].right)));
    }
    if (!atb_band_push(&rig.band, bins))
        return false;
    atb_weighting_step(&rig.weighting, &rig.band, &rig.envelope);
    atb_edges_find(&rig.edges, &rig.envelope, &rig.band, rig.band.steps - 1, LEAST_SWING_A);
    return true;
}

static void play_until(double until_s, source first, source second)
{
    while (rig.hops * HOP_S < until_s)
        play_hop(first, second);
}

static candidate run_of(source first, source second)
{
    candidate it;
    begin();
    play_until(4, first, second);
    EXPECT(rig.edges.count > 0 && atb_candidate_find(&it, &rig.edges, RECENT_EDGES, seen));
    return it;
}

static source steady(double level_a, double hz, double left, double right)
{
    return (source){0, 1, level_a, level_a, hz, left, right};
}

static void test_bins(void)
{
    enum { HOP = 80, GROUPS = HOP / LANES };
    static weights carrier_bank[GROUPS], tone_bank[GROUPS * TONES];
    atb_bins_design(&(atb_config){.rate_hz = 8000, .full_scale_a = 100, .vv_full_scale_a = 50}, HOP, GROUPS,
                    carrier_bank, tone_bank);
    float left[2 * HOP], right[2 * HOP];
    for (int n = 0; n < 2 * HOP; n++) {
        left[n] = (float)(0.1 * sqrt(2) * sin(2 * PI * 75 * n / 8000));
        right[n] = (float)(0.4 * sqrt(2) * sin(2 * PI * 2353 * n / 8000));
    }
    phasor bins[TONES];
    atb_kernel_portable()->carrier(left + HOP, right + HOP, carrier_bank, GROUPS, bins);
    EXPECT_NEAR(magnitude(bins[LEFT]), 10, 0.5); /* its image is still in it */
    EXPECT(magnitude(bins[RIGHT]) < 0.1f);
    atb_kernel_portable()->tones(right + HOP, tone_bank, GROUPS, bins);
    EXPECT_NEAR(magnitude(bins[ATB_M30 - 1]), 20, 0.1);
    EXPECT(magnitude(bins[ATB_M3 - 1]) < 0.1f);
}

static float band_gain_at(double hz)
{
    begin();
    play_until(6, steady(1, hz, 1, 0), none);
    return magnitude(band_at(&rig.band, rig.band.steps - 1)->rail[LEFT]);
}

static void test_band(void)
{
    EXPECT_NEAR(band_gain_at(72), 1, 0.05);
    EXPECT_NEAR(band_gain_at(78), 1, 0.05);
    EXPECT(band_gain_at(85) < 0.5f && band_gain_at(50) < 0.004f);
    EXPECT(band_gain_at(66.67) < 0.02f);
}

static void test_weighting(void)
{
    for (double right = 0; right <= 1; right += 0.25) {
        begin();
        play_until(5, own_code(120), steady(3, 79.1, 1, right));
        EXPECT_NEAR(rig.weighting.left_share, right / (1 + right), 0.03);
        EXPECT_NEAR(sqrtf(rig.weighting.crossing), 3 * (1 + right), 1.5);
    }
    begin(); /* the rails' own imbalance is no disturbance */
    play_until(5, (source){120, 0.5, 6.5, 3, 75, 1, -1.5}, none);
    EXPECT(!is_disturbed(seen));
}

static void test_edges(void)
{
    begin();
    play_until(2.5, (source){96, 0.3, 8, 2, 77, 1, -1}, none);
    const edge *fall = edges_back(&rig.edges, 0), *rise = edges_back(&rig.edges, 1);
    EXPECT(rise->rising && !fall->rising);
    EXPECT_NEAR(rise->at_s, 3 * 0.625, 0.005);
    EXPECT_NEAR(fall->at_s, 3.3 * 0.625, 0.005);
    EXPECT_NEAR(edge_rail_swing(rise, RIGHT), 6, 1);

    begin(); /* STMA-7263 */
    play_until(3, (source){96, 0.5, 23, 17, 75, 1, -1}, none);
    EXPECT(edges_back(&rig.edges, 0)->at_s < 0.1);
}

static void test_pulses(void)
{
    const double at_s[] = {0.0, 0.9, 1.0, 1.15, 1.5, 1.65, 2.0, 2.15}; /* a border's two, and then 120 a minute */
    edges found = {.count = 8, .newest = 7};
    for (int n = 0; n < 8; n++)
        found.ring[n] = (edge){.at_s = at_s[n], .high_a = 10, .rising = n % 2 == 0};
    pulse_run run;
    EXPECT(atb_pulses_find(&run, &found, MOST_RUN_EDGES) && run.count == 6);
    EXPECT_NEAR(run.period_s, 0.5, 1e-4);
    EXPECT_NEAR(run.high_s, 0.15, 1e-4);
    EXPECT(atb_pulses_code(60 / 123.0f, 0) == ATB_CODE120 && atb_pulses_code(60 / 133.0f, 0) == ATB_NO_CODE);
}

static void test_evidence(void)
{
    candidate it = run_of((source){147, 0.3, 10, 2, 73, 1, -1.3}, none);
    atb_measurement code = atb_evidence_measure(&it.restored, &it.pulses, seen);
    EXPECT_NEAR(code.carrier_hz, 73, 0.1);
    EXPECT_NEAR(code.duty, 0.3, 0.02);
    EXPECT_NEAR(code.high_a[RIGHT], 13, 0.5);
    EXPECT_NEAR(code.low_a[LEFT], 2, 0.3);
    EXPECT(it.found.beat_a < 0.1f);
}

static void test_phase_jump(void)
{
    const source before = {120, 0.5, 10, 2, 76, 1, -1}, inverted = {120, 0.5, 10, 2, 76, -1, 1};
    candidate it = run_of(before, none);
    EXPECT(atb_evidence_phase_jump(&it.pulses, seen) < 0.01f);
    play_until(4.2, inverted, none); /* its first switch is on time */
    EXPECT(atb_candidate_find(&it, &rig.edges, RECENT_EDGES, seen));
    EXPECT_NEAR(it.pulses.edge[0]->at_s, 4, 0.03);
    EXPECT_NEAR(atb_evidence_phase_jump(&it.pulses, seen), 0.5, 0.05);
}

static void test_sidebands(void)
{
    const rhythm code96 = {.rise_s = 0, .period_s = 0.625f, .high_s = 0.3125f};
    begin();
    play_until(4, (source){96, 0.5, 10, 2, 74, 1, -1.25}, none);
    sidebands lines = atb_sidebands_measure(&code96, 1.25, 3.75, seen);
    EXPECT_NEAR(lines.step_a[LEFT], 8, 0.3);
    EXPECT_NEAR(lines.weaker_a[RIGHT], 10, 0.5);

    begin(); /* 75 and 77 Hz are in phase at 2.5 s */
    play_until(2.5, (source){96, 0.5, 10, 2, 75, 1, -1}, none);
    play_until(4, (source){96, 0.5, 10, 2, 77, 1, -1}, none);
    EXPECT_NEAR(atb_sidebands_measure(&code96, 1.25, 3.75, seen).weaker_a[LEFT], 8, 0.5);

    /* A tone of 2 A at the code's rate from the carrier. A square wave with that fundamental steps by pi amperes, and
     * nine tenths of the fitted pulse's power is in its fundamental. */
    const rhythm beat = {.rise_s = -0.15625, .period_s = 0.625f, .high_s = 0.3125f};
    begin();
    play_until(4, steady(6.5, 74, 1, -1), steady(2, 75.6, 1, 0));
    lines = atb_sidebands_measure(&beat, 1.25, 3.75, seen);
    EXPECT_NEAR(lines.step_a[LEFT], 0.9 * PI, 0.2);
    EXPECT_NEAR(lines.weaker_a[LEFT], 0, 0.3);
    EXPECT_NEAR(lines.step_a[RIGHT], 0, 0.1);
}

/* The left rail is the same in both: 6.5 A over 3 A. In the second, that is a foreign code on a steady carrier, and a
 * motor harmonic beats in step with it in the right rail. */
static void test_impostors(void)
{
    const source motor = steady(3, 76.6, 0, -1);
    candidate it = run_of((source){96, 0.3, 6.5, 3, 75, 1, -1}, steady(3, 81.3, 0, -1));
    EXPECT(is_taken(atb_impostors_cannot_make_run(&it, 1, seen)));

    begin();
    rig.background = motor;
    play_until(4, steady(3, 75, 1, -1), (source){96, 0.3, 3.5, 0, 75, 1, 0});
    EXPECT(atb_candidate_find(&it, &rig.edges, RECENT_EDGES, seen) && it.found.step_a[RIGHT] > LEAST_SWING_A);
    EXPECT(atb_impostors_cannot_make_run(&it, 1, seen).reason == ATB_IN_NOISE);
}

static void test_proof(void)
{
    candidate it = run_of((source){96, 0.5, 6.5, 3, 75, 1, -1}, steady(3, 79.1, 1, 0.4));
    EXPECT(is_taken(atb_proof_has_code_shape(&it, 0, seen)) && is_taken(atb_proof_run_is_own(&it, seen)));
    it = run_of((source){96, 0.5, 20, 0, 75, 1, -0.35}, none);
    EXPECT(atb_proof_run_is_own(&it, seen).reason == ATB_UNEVEN_RAILS);
    it = run_of((source){96, 0.12, 10, 0, 75, 1, -1}, none);
    EXPECT(atb_proof_has_code_shape(&it, 0, seen).reason == ATB_WRONG_DUTY);
}

static void test_spectrum(void)
{
    for (atb_code sent = ATB_CODE75; sent <= ATB_CODE220; sent++)
        for (double duty = 0.2; duty < 0.9; duty += 0.3) {
            begin();
            play_until(4, (source){(double)code_rate_ppm(sent), duty, 10, 2, 75, 1, -1}, none);
            for (atb_code claimed = ATB_CODE75; claimed <= ATB_CODE220; claimed++) {
                double from_s = 3.7 - 2.5 * 60 / (double)code_rate_ppm(claimed);
                atb_refusal verdict = atb_spectrum_agrees(claimed, from_s, 3.7, &rig.band, &rig.envelope);
                EXPECT(is_taken(verdict) == (claimed == sent));
            }
        }
}

static void test_rhythm(void)
{
    const rhythm beat = {.rise_s = 1, .period_s = 0.5f, .high_s = 0.1f};
    EXPECT_NEAR(atb_rhythm_lateness(&beat, &(edge){.at_s = 3.05, .rising = true}), 0.1, 1e-4);
    EXPECT_NEAR(atb_rhythm_lateness(&beat, &(edge){.at_s = 3.05, .rising = false}), -0.1, 1e-4);
    stretch due;
    EXPECT(atb_rhythm_stretch(&beat, 2.05, 2.8, &due) && due.count == 5 && !due.newest_is_high);
    EXPECT_NEAR(due.at_s[1], 2.6, 1e-4);
    EXPECT(!atb_rhythm_stretch(&beat, 2.15, 2.45, &due));
}

static void test_hindsight(void)
{
    double switch_s = 0;
    begin();
    play_until(4.5, steady(3, 75, 1, -1), steady(2, 79.1, 0, 1));
    EXPECT(!atb_hindsight_finds_switch(&rig.edges, 3, 0, seen, &switch_s));
    play_until(5, steady(6.5, 75, 1, -1), steady(2, 79.1, 0, 1));
    EXPECT(atb_hindsight_finds_switch(&rig.edges, 3, 0, seen, &switch_s));
    EXPECT_NEAR(switch_s, 4.5, 0.02);
}

/* A code, a border, a gap and switching at no code's rate lead through every state. */
static void test_code_and_diagnosis(void)
{
    static coder decided;
    static diagnosis observer;
    static reports out;
    const coder_state due[] = {NO_CODE, HOLDING, CHANGING, BRIDGING, CHANGING_AFTER_GAP, FALLING, NO_CODE};
    size_t state = 0;
    begin();
    atb_coder_init(&decided);
    for (out.now_s = 0; out.now_s < 8 && state < 6; out.now_s += HOP_S) {
        source it = out.now_s < 3.12 ? own_code(120) : out.now_s < 4.1 ? none : own_code(260);
        if (!play_hop(it, none))
            continue;
        judgement last = atb_coder_step(&decided, seen, &out);
        atb_diagnosis_step(&observer, &decided, last, seen, false, &out);
        state += decided.state != due[state];
        state += due[state] == FALLING && decided.state == NO_CODE; /* it may have waited long enough already */
        EXPECT(decided.state == due[state] && atb_coder_is_valid(&decided));
    }
    atb_report *lost = &out.queue[1];
    EXPECT(state == 6 && out.queue[0].value == ATB_CODE120 && lost->value == ATB_NO_CODE);
    atb_diagnosis_explain(&observer, &decided, seen, lost);
    EXPECT(lost->loss == ATB_LOST_WRONG_RATE);
    EXPECT_NEAR(lost->code.rate_ppm, 260, 5);
}

static void test_irregularity(void)
{
    static irregularities found;
    static reports out;
    begin();
    for (out.now_s = 0; out.now_s < 5; out.now_s += HOP_S)
        if (play_hop((source){120, 0.5, 10, 0, 79.5, 1, -1}, none) && rig.edges.count > 0)
            atb_irregularity_take_own(&found, &rig.edges, seen, &out);
    EXPECT(out.count == 1 && out.queue[0].value == ATB_CARRIER);
    EXPECT_NEAR(out.queue[0].measured, 79.5, 0.1);
}

static atb_signal tone_heard(atb_signal sent, float right_a, float left_a)
{
    static tones listener;
    reports out = {.count = 0};
    atb_tones_init(&listener, HOP_S, false);
    for (int hop = 0; hop < 6; hop++) {
        phasor right[TONES] = {{0, 0}}, left[TONES] = {{0, 0}};
        right[sent - 1] = scaled(turn(tone_hz((int)sent - 1) * hop * HOP_S), right_a);
        left[sent - 1] = scaled(right[sent - 1], left_a / right_a);
        if (atb_tones_stirred(&listener, right))
            atb_tones_judge(&listener, right, left, &out);
    }
    return listener.signal;
}

static void test_tones_and_loop(void)
{
    for (atb_signal sent = ATB_RELEASE_LOOP; sent <= ATB_M3; sent++) {
        EXPECT(tone_heard(sent, sent == ATB_RELEASE_LOOP ? 4.25f : 14.2f, 0) == sent);
        EXPECT(tone_heard(sent, 3, 0) == ATB_NO_SIGNAL && tone_heard(sent, 20, 20) == ATB_NO_SIGNAL);
    }
}

int main(void)
{
    test_bins();
    test_band();
    test_weighting();
    test_edges();
    test_pulses();
    test_evidence();
    test_phase_jump();
    test_sidebands();
    test_impostors();
    test_proof();
    test_spectrum();
    test_rhythm();
    test_hindsight();
    test_code_and_diagnosis();
    test_irregularity();
    test_tones_and_loop();
    puts("every stage passes");
    return 0;
}

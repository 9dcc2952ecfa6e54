#include "decision/loop.h"

#include <string.h>

#include "decision/limits.h"

enum { ALONE, CANCELLED };

static void push(phasor windows[LOOP_WINDOWS], phasor newest, phasor advance)
{
    for (int n = LOOP_WINDOWS - 1; n > 0; n--)
        windows[n] = times(windows[n - 1], advance);
    windows[0] = newest;
}

static phasor mean_of(const phasor windows[], int count)
{
    phasor sum = {0, 0};
    for (int n = 0; n < count; n++)
        sum = plus(sum, windows[n]);
    return scaled(sum, 1 / (float)count);
}

static void follow(float *mean, float newest, float gain) { *mean += gain * (newest + ALMOST_ZERO - *mean); }

/* The noise in the beacons' bins, without the one that a beacon may fill. */
static float noise_beside(const phasor bins[TONES])
{
    float sum = 0, most = 0;
    for (int index = LOOP + 1; index < TONES; index++) {
        float heard = smaller(power(bins[index]), LOUDEST_NOISE);
        sum += heard;
        most = larger(most, heard);
    }
    return (sum - most) / LESSER_THREE_OF_FOUR;
}

static void listen_with(loop_ear *ear, const phasor bins[TONES], phasor advance, float gain)
{
    const phasor *oldest = &ear->windows[LOOP_WINDOWS - 1]; /* neighbours overlap, and those two apart do not */
    follow(&ear->background, smaller(power(*oldest), LOUDEST_NOISE), larger(gain, TONE_BACKGROUND_GAIN));
    follow(&ear->unsteady, smaller(power(minus(*oldest, oldest[-2])) / 2, LOUDEST_NOISE), gain);
    follow(&ear->beside, noise_beside(bins), gain);
    follow(&ear->sudden, noise_beside(bins), SUDDEN_GAIN);
    push(ear->windows, bins[LOOP], advance);
}

/* How much of the left coil cancels the noise in the right one. */
static float cancelling(const loop *self)
{
    return larger(0, smaller(self->shared / (self->left_power + LEAST_CANCELLED_NOISE), MOST_CANCELLING));
}

void atb_loop_take(loop *self, const phasor right[TONES], const phasor left[TONES], phasor advance)
{
    self->windows_heard = smaller(self->windows_heard + 1, 1 / LOOP_NOISE_GAIN);
    self->windows_unmasked = smaller(self->windows_unmasked + 1, 1 / LOOP_NOISE_GAIN);
    float gain = 1 / self->windows_heard, left_part = cancelling(self);
    phasor cancelled[TONES];
    for (int index = 0; index < TONES; index++) {
        cancelled[index] = minus(right[index], scaled(left[index], left_part));
        if (index != LOOP && larger(power(right[index]), power(left[index])) < LOUDEST_NOISE) {
            follow(&self->left_power, power(left[index]), gain / (TONES - 1));
            follow(&self->shared, against(right[index], left[index]).re, gain / (TONES - 1));
        }
    }
    listen_with(&self->ear[ALONE], right, advance, gain);
    listen_with(&self->ear[CANCELLED], cancelled, advance, gain);
    push(self->left, left[LOOP], advance);
}

/* Cancelling takes some of the loop too, as far as the left coil picks that up. */
static float least_level_a(const loop *self, int ear)
{
    return LOOP_A * (ear == CANCELLED ? 1 - MOST_CROSSTALK * cancelling(self) : 1);
}

/* Hann windows that overlap by half add up to a flat top with two slopes. */
static float noise_in_mean(float noise, int windows)
{
    return noise * (float)(4 * windows - 1) / (float)(3 * windows * windows);
}

/* Current alike in both rails is traction current, and a loop under the left coil is not this train's. */
static bool is_on_the_right(const loop *self, int ear, int count)
{
    phasor right = mean_of(self->ear[ALONE].windows, count), left = mean_of(self->left, count);
    if (ear == CANCELLED && power(right) < power(left))
        return false;
    float left_noise_a = ear == ALONE ? sqrtf(noise_in_mean(self->left_power, count)) : 0;
    return magnitude(minus(right, left)) + left_noise_a >= LEAST_LOOP_DIFFERENCE * magnitude(right);
}

/* Whether the windows agree in level and phase as far as the noise lets them, which those of a spark do not. */
static bool is_coherent(const loop_ear *ear, int count, float level_a, float noise)
{
    float sum = 0;
    for (int n = 0; n < count; n++)
        sum += power(ear->windows[n]);
    return square(level_a) >=
           LOOP_COHERENCE * (sum / (float)count - larger(2 * noise, smaller(ear->background, square(MOTOR_A))));
}

static bool shows(const loop *self, int which, int count)
{
    const loop_ear *ear = &self->ear[which];
    float level_a = magnitude(mean_of(ear->windows, count));
    bool knows_background = which == ALONE || self->windows_heard >= 1 / TONE_BACKGROUND_GAIN;
    if (level_a < least_level_a(self, which) || !knows_background)
        return false;
    float own_noise = smaller(ear->unsteady, MOST_NOISE_TILT * ear->beside); /* more is a tone beside the loop */
    float noise = larger(ear->beside, UNSURE_NOISE * larger(own_noise, ear->sudden));
    /* A motor harmonic can have any frequency (STMA-2280), but it was in the bin before. */
    float steady_a = sqrtf(larger(0, ear->background - NOISE_IN_BACKGROUND * ear->beside));
    bool may_hide_motor = ear->beside > HEAVY_NOISE && self->windows_unmasked < 1 / LOOP_NOISE_GAIN;
    float new_a = level_a - (steady_a > MOTOR_A / 2 || may_hide_motor ? MOTOR_A : steady_a);
    return new_a >= (which == CANCELLED ? LEAST_NEW_LOOP_A : 0) &&
           square(new_a) >= LOOP_EVIDENCE * noise_in_mean(noise, count) && is_coherent(ear, count, level_a, noise) &&
           is_on_the_right(self, which, count);
}

int atb_loop_begins(const loop *self)
{
    static const int lengths[] = {4, 6, 9, 13}; /* from the shortest loop's 40 ms on (STMA-3224) */
    for (size_t n = 0; n < sizeof lengths / sizeof lengths[0]; n++)
        if (shows(self, ALONE, lengths[n]) || shows(self, CANCELLED, lengths[n]))
            return lengths[n];
    return 0;
}

bool atb_loop_lasts(const loop *self)
{
    int ear = self->ear[CANCELLED].beside < self->ear[ALONE].beside / 2 ? CANCELLED : ALONE;
    float part = self->ear[ear].beside > QUIET_NOISE ? LOOP_HOLD_IN_NOISE : LOOP_HOLD;
    return magnitude(mean_of(self->ear[ear].windows, LOOP_HOLD_WINDOWS)) >= part * least_level_a(self, ear);
}

float atb_loop_level_a(const loop *self, int windows)
{
    return magnitude(mean_of(self->ear[ALONE].windows, windows - 1)); /* the oldest holds only the loop's start */
}

void atb_loop_forget(loop *self)
{
    self->windows_unmasked = 0;
    for (int ear = 0; ear < LOOP_EARS; ear++)
        memset(&self->ear[ear].windows[LOOP_HOLD_WINDOWS], 0, (LOOP_WINDOWS - LOOP_HOLD_WINDOWS) * sizeof(phasor));
}

#include "band.h"

#include <string.h>

#include "bins.h"

/* The widest filter that STMA-2266 allows, so that the shortest pulses, of 54 ms, keep most of their height. */
#define CUTOFF_HZ 9.3
#define KAISER_BETA 6.5

/* Of the choppers in STMA-2280 only this one lies too near for the filter. It is steady, so a narrow notch takes it. */
#define CHOPPER_HZ 66.67
#define CHOPPER_GAIN 0.025f /* per step: it settles in 0.8 s */
#define CHOPPER_LIMIT_A 8.0f /* a surge must not set the notch ringing */

static double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; k < 25; k++) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

static void design(float taps[BAND_TAPS], double hop_s)
{
    const int half = BAND_TAPS / 2;
    double sum = 0, exact[BAND_TAPS];
    for (int n = 0; n < BAND_TAPS; n++) {
        double x = (n - half) / (half + 0.5), angle = 2 * PI * CUTOFF_HZ * hop_s * (n - half);
        exact[n] = bessel_i0(KAISER_BETA * sqrt(1 - x * x)) * (n == half ? 1 : sin(angle) / angle);
        sum += exact[n];
    }
    for (int n = 0; n < BAND_TAPS; n++)
        taps[n] = (float)(exact[n] / sum);
}

void band_init(band *self, double hop_s, double start_s, bool invert_right)
{
    memset(self, 0, sizeof *self);
    design(self->taps, hop_s);
    self->mixer = (phasor){1, 0};
    self->mixer_advance = turn(-CARRIER_HZ * hop_s);
    self->right_sign = invert_right ? 1.0f : -1.0f;
    self->step_s = 2 * hop_s;
    self->chopper_advance = turn((CHOPPER_HZ - CARRIER_HZ) * self->step_s);
    self->steps = BAND_HISTORY;
    self->origin_s = start_s + (1 - BAND_TAPS / 2) * hop_s - BAND_HISTORY * self->step_s;
}

static rails filtered(const band *self)
{
    const rails *line = &self->line[self->line_at];
    const int half = BAND_TAPS / 2;
    rails sum;
    for (int rail = 0; rail < 2; rail++)
        sum.rail[rail] = scaled(line[half].rail[rail], self->taps[half]);
    for (int n = 0; n < half; n++)
        for (int rail = 0; rail < 2; rail++) {
            phasor pair = plus(line[n].rail[rail], line[BAND_TAPS - 1 - n].rail[rail]);
            sum.rail[rail] = plus(sum.rail[rail], scaled(pair, self->taps[n]));
        }
    return sum;
}

static float limited(float x) { return larger(smaller(x, CHOPPER_LIMIT_A), -CHOPPER_LIMIT_A); }

static rails without_chopper(band *self, rails current)
{
    for (int rail = 0; rail < 2; rail++) {
        phasor *chopper = &self->chopper.rail[rail];
        phasor rest = minus(current.rail[rail], *chopper);
        /* The 1e-12 keeps digital silence from decaying into subnormal numbers, which are slow. */
        phasor change = scaled((phasor){limited(rest.re) + 1e-12f, limited(rest.im) + 1e-12f}, CHOPPER_GAIN);
        *chopper = times(plus(*chopper, change), self->chopper_advance);
        current.rail[rail] = scaled(rest, 1 - CHOPPER_GAIN / 2);
    }
    return current;
}

bool band_push(band *self, const phasor bins[2])
{
    rails mixed = {{times(bins[LEFT], self->mixer), times(bins[RIGHT], scaled(self->mixer, self->right_sign))}};
    self->mixer = times(self->mixer, self->mixer_advance);
    self->line[self->line_at] = self->line[self->line_at + BAND_TAPS] = mixed;
    self->line_at = self->line_at == BAND_TAPS - 1 ? 0 : self->line_at + 1;
    self->between_steps = !self->between_steps;
    if (self->between_steps)
        return false;

    self->mixer = scaled(self->mixer, 1.5f - 0.5f * power(self->mixer)); /* rounding must not change its size */
    band_step *step = &self->history[(uint64_t)self->steps++ % BAND_HISTORY];
    step->current = without_chopper(self, filtered(self));
    for (int view = 0; view < VIEWS; view++)
        step->level_a[view] = magnitude(band_view(step, view));
    return true;
}

float band_true_width(float shown_s)
{
    float rest = square(square(shown_s)) - square(square(0.0595f));
    return shown_s > 0.11f ? shown_s : sqrtf(sqrtf(larger(rest, 0)));
}

float band_reach(float width_s) { return smaller(1, larger(0.3f, width_s * (20.5f - 105 * smaller(width_s, 0.1f)))); }

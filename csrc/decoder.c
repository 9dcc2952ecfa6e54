/* Cuts the stream into hops, and leads each through the stages. */
#include <string.h>

#include "bins.h"
#include "code.h"
#include "samples.h"
#include "tones.h"

enum { ALIGNMENT = 64, BATCH_FRAMES = 640 };

struct atb_decoder {
    atb_config config;
    const kernel *kernel;
    size_t hop, groups;
    double hop_s, frame_s;
    weights *carrier_bank, *tone_bank;

    float *samples[2]; /* the window's first half starts at index 0 */
    size_t capacity;

    size_t filled, channel[2];
    uint64_t frames; /* fed so far */

    band band;
    coder coder;
    tones tones;
    monitor monitor;
    reports reports;
    int64_t traced;
};

static size_t hop_frames(double rate_hz) { return (size_t)(rate_hz * HOP_S + 0.5); }

/* The kernels work in whole groups, so a window's half is this long, with zero weights at its end. */
static size_t half_window(size_t hop) { return bins_groups(hop) * LANES; }

static size_t buffer_frames(size_t hop) { return 2 * half_window(hop) + BATCH_FRAMES; }

static size_t aligned(size_t size) { return (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }

size_t atb_size(double rate_hz)
{
    if (!(rate_hz >= ATB_LOWEST_RATE_HZ && rate_hz <= ATB_HIGHEST_RATE_HZ))
        return 0;
    size_t hop = hop_frames(rate_hz);
    return ALIGNMENT + aligned(sizeof(atb_decoder)) + (1 + TONES) * bins_groups(hop) * sizeof(weights) +
           2 * buffer_frames(hop) * sizeof(float);
}

static const kernel *fastest_kernel(void)
{
    const kernel *avx2 = kernel_avx2(), *neon = kernel_neon();
    return avx2 ? avx2 : neon ? neon : kernel_portable();
}

static bool sound_scale(float full_scale_a) { return full_scale_a > 0 && full_scale_a <= 1e6f; }

atb_decoder *atb_init(void *memory, const atb_config *config)
{
    if (atb_size(config->rate_hz) == 0 || config->channels < 2 || !sound_scale(config->full_scale_a) ||
        !sound_scale(config->vv_full_scale_a))
        return NULL;
    char *start = (char *)memory + (ALIGNMENT - (uintptr_t)memory % ALIGNMENT) % ALIGNMENT;
    atb_decoder *self = (void *)start;
    memset(self, 0, sizeof *self);
    self->config = *config;
    self->kernel = config->portable ? kernel_portable() : fastest_kernel();
    self->hop = hop_frames(config->rate_hz);
    self->groups = bins_groups(self->hop);
    self->frame_s = 1 / config->rate_hz;
    self->hop_s = (double)self->hop * self->frame_s;
    self->capacity = buffer_frames(self->hop);
    self->carrier_bank = (void *)(start + aligned(sizeof *self));
    self->tone_bank = self->carrier_bank + self->groups;
    self->samples[LEFT] = (void *)(self->tone_bank + TONES * self->groups);
    self->samples[RIGHT] = self->samples[LEFT] + self->capacity;
    bins_design(config, self->hop, self->carrier_bank, self->tone_bank);
    atb_restart(self, 0, 1);
    return self;
}

void atb_restart(atb_decoder *self, size_t left, size_t right)
{
    double now_s = (double)self->frames * self->frame_s;
    self->channel[LEFT] = left;
    self->channel[RIGHT] = right;
    self->filled = half_window(self->hop);
    memset(self->samples[LEFT], 0, 2 * self->capacity * sizeof(float));
    band_init(&self->band, self->hop_s, now_s, self->config.invert_right);
    coder_init(&self->coder);
    tones_init(&self->tones, self->hop_s);
    monitor_restart(&self->monitor);
    self->reports.count = self->reports.taken = 0;
    self->reports.started_s = now_s;
    self->traced = self->band.steps + BAND_TAPS / 4; /* the steps before show the time before the restart */
}

static bool listening(const atb_decoder *self)
{
    return self->channel[LEFT] < self->config.channels && self->channel[RIGHT] < self->config.channels;
}

static column rail_of(const atb_decoder *self, int rail, const void *frames, atb_format format)
{
    return (column){frames, format, self->config.channels, self->channel[rail]};
}

size_t atb_first_invalid(const atb_decoder *self, const void *frames, size_t count, atb_format format)
{
    for (int rail = LEFT; rail <= RIGHT && listening(self); rail++)
        count = samples_first_invalid(rail_of(self, rail, frames, format), count);
    return count;
}

static void take_frames(atb_decoder *self, const void *frames, size_t first, size_t count, atb_format format)
{
    float *to[2] = {self->samples[LEFT] + self->filled, self->samples[RIGHT] + self->filled};
    size_t left = self->channel[LEFT];
    if (format == ATB_INT16 && self->config.channels == 2 && left != self->channel[RIGHT]) {
        self->kernel->split((const int16_t *)frames + 2 * first, count, to[left], to[1 - left]);
    } else {
        for (int rail = LEFT; rail <= RIGHT; rail++)
            samples_read(rail_of(self, rail, frames, format), first, count, to[rail]);
    }
    self->filled += count;
    self->frames += count;
}

static void take_hop(atb_decoder *self, size_t centre)
{
    const float *left = self->samples[LEFT] + centre, *right = self->samples[RIGHT] + centre;
    reports *out = &self->reports;
    phasor carrier[2], right_tones[TONES];
    float peak = self->kernel->carrier(left, right, self->carrier_bank, self->groups, carrier);
    self->kernel->tones(right, self->tone_bank, self->groups, right_tones);

    if (peak >= 1 - 0x1p-15f && peak <= 1) /* floats that pass full scale have not been cut off */
        monitor_clipping(&self->monitor, self->hop_s, self->config.full_scale_a, out);
    if (tones_stirred(&self->tones, right_tones)) {
        phasor left_tones[TONES];
        self->kernel->tones(left, self->tone_bank, self->groups, left_tones);
        tones_judge(&self->tones, right_tones, left_tones, self->config.invert_right ? -1.0f : 1.0f, out);
    }
    if (band_push(&self->band, carrier)) {
        coder_step(&self->coder, &self->band, &self->monitor, out);
        monitor_expire(&self->monitor, out);
    }
}

static bool room_for_reports(const atb_decoder *self) { return self->reports.count + REPORTS_PER_HOP <= REPORT_CAPACITY; }

/* Returns how many frames it gave back, because reports must be taken before the hop that they complete. */
static size_t take_hops(atb_decoder *self)
{
    size_t half = half_window(self->hop), start = 0, surplus = 0;
    for (; start + 2 * half <= self->filled; start += self->hop) {
        size_t beyond = self->filled - (start + 2 * half);
        if (!room_for_reports(self)) {
            surplus = beyond + 1;
            break;
        }
        self->reports.now_s = (double)(int64_t)(self->frames - beyond) * self->frame_s;
        take_hop(self, start + half);
    }
    self->frames -= surplus;
    self->filled -= start + surplus;
    for (int rail = LEFT; rail <= RIGHT && start > 0; rail++)
        memmove(self->samples[rail], self->samples[rail] + start, self->filled * sizeof(float));
    return surplus;
}

size_t atb_feed(atb_decoder *self, const void *frames, size_t count, atb_format format)
{
    if (!listening(self)) {
        self->frames += count;
        return count;
    }
    size_t done = 0;
    while (done < count && room_for_reports(self)) {
        size_t room = self->capacity - self->filled, batch = count - done < room ? count - done : room;
        take_frames(self, frames, done, batch, format);
        done += batch - take_hops(self);
    }
    return done;
}

const atb_report *atb_take_report(atb_decoder *self)
{
    reports *out = &self->reports;
    if (out->taken < out->count)
        return &out->queue[out->taken++];
    out->count = out->taken = 0;
    return NULL;
}

double atb_pending_since(const atb_decoder *self)
{
    const pending *new = &self->coder.pending;
    return new->switches == 0 ? -1 : fmax(new->since_s, self->reports.started_s);
}

float atb_level(const atb_decoder *self, int rail)
{
    return band_at(&self->band, self->band.steps - 1)->level_a[rail ? RIGHT : LEFT];
}

size_t atb_take_trace(atb_decoder *self, float *rows)
{
    size_t count = 0;
    if (self->traced < self->band.steps - BAND_HISTORY)
        self->traced = self->band.steps - BAND_HISTORY;
    for (; self->traced < self->band.steps; self->traced++, count++) {
        const band_step *step = band_at(&self->band, self->traced);
        rows[3 * count] = (float)band_time(&self->band, (double)self->traced);
        rows[3 * count + 1] = step->level_a[LEFT];
        rows[3 * count + 2] = step->level_a[RIGHT];
    }
    return count;
}

const atb_census *atb_get_census(const atb_decoder *self) { return &self->monitor.census; }

const char *atb_kernel_name(const atb_decoder *self) { return self->kernel->name; }

#define STATE_START offsetof(atb_decoder, filled)

static size_t fields_size(void) { return sizeof(atb_decoder) - STATE_START; }

size_t atb_state_size(const atb_decoder *self) { return fields_size() + 2 * self->capacity * sizeof(float); }

void atb_save(const atb_decoder *self, void *bytes)
{
    memcpy(bytes, (const char *)self + STATE_START, fields_size());
    memcpy((char *)bytes + fields_size(), self->samples[LEFT], 2 * self->capacity * sizeof(float));
}

bool atb_load(atb_decoder *self, const void *bytes, size_t size)
{
    if (size != atb_state_size(self))
        return false;
    memcpy((char *)self + STATE_START, bytes, fields_size());
    memcpy(self->samples[LEFT], (const char *)bytes + fields_size(), 2 * self->capacity * sizeof(float));
    return true;
}

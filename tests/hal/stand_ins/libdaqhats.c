/* Stands in for libdaqhats.so.1 under the real Python wrapper: an MCC 118, 128 and 172 at addresses 0, 1 and 2.
 * Result codes, status bits, rate rounding and the end of a scan at an overrun follow the maker's library. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { SUCCESS = 0, BAD_PARAMETER = -1, BUSY = -2, TIMEOUT = -3, INVALID_DEVICE = -5, UNAVAILABLE = -6 };
enum { TRIGGERED = 4, RUNNING = 8, CONTINUOUS = 16, ROOM = 1 << 20 };

/* The test reads and sets these. */
int answering, opened, scanning, status, starts, mask, mode, range, iepe, polls_until_synced;
double waited_s;

static double samples[ROOM], clock_hz;
static uint32_t depth;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void stand_in_reset(void) {
    opened = scanning = status = starts = mask = mode = range = 0;
    answering = 1, iepe = 3, polls_until_synced = 3, waited_s = 0, depth = 0;
}

void stand_in_feed(const double *volts, uint32_t count) {
    pthread_mutex_lock(&lock);
    if (status & RUNNING && depth + count <= ROOM) {
        memcpy(samples + depth, volts, count * sizeof *volts);
        depth += count;
    }
    pthread_mutex_unlock(&lock);
}

struct info { uint8_t address; uint16_t id, version; char product_name[256]; };

int hat_list(uint16_t filter, struct info *list) {
    static const int ids[] = {0x142, 0x146, 0x145}, models[] = {118, 128, 172};
    int count = 0;
    for (int address = 0; address < 3; address++) {
        if (filter && filter != ids[address]) continue;
        if (list) {
            list[count] = (struct info){.address = address, .id = ids[address]};
            sprintf(list[count].product_name, "MCC %d", models[address]);
        }
        count++;
    }
    return count;
}

static int channels(void) { return __builtin_popcount(mask); }

static int start(uint8_t wanted, uint32_t options) {
    if (!wanted || options != CONTINUOUS || (mode == 1 && wanted > 15)) return BAD_PARAMETER;
    if (scanning) return BUSY;
    depth = 0, mask = wanted, scanning = 1, status = RUNNING | TRIGGERED, starts++;
    return SUCCESS;
}

static int scan_status(uint16_t *flags, uint32_t *frames) {
    if (!scanning) return UNAVAILABLE;
    *flags = status, *frames = depth / channels();
    return SUCCESS;
}

static int scan_read(uint16_t *flags, int32_t frames, double timeout, double *buffer, uint32_t size, uint32_t *got) {
    if (!scanning) return UNAVAILABLE;
    if (frames > 0 && !size) return BAD_PARAMETER;
    waited_s += timeout < 0 ? 1e9 : timeout;
    pthread_mutex_lock(&lock);
    uint32_t count = frames < 0 || (uint32_t)frames * channels() > depth ? depth : (uint32_t)frames * channels();
    count = count > size ? size : count;
    memcpy(buffer, samples, count * sizeof *buffer);
    memmove(samples, samples + count, (depth -= count) * sizeof *buffer);
    *flags = status, *got = count / channels();
    pthread_mutex_unlock(&lock);
    return SUCCESS;
}

#define BOARD(name, at) \
    int name##_open(uint8_t a) { return a != at ? INVALID_DEVICE : !answering ? TIMEOUT : (opened++, SUCCESS); } \
    int name##_close(uint8_t a) { return opened ? (opened--, SUCCESS) : BAD_PARAMETER; } \
    int name##_a_in_scan_stop(uint8_t a) { return answering ? (status &= ~RUNNING, SUCCESS) : TIMEOUT; } \
    int name##_a_in_scan_cleanup(uint8_t a) { return scanning = 0; } \
    int name##_a_in_scan_channel_count(uint8_t a) { return scanning ? channels() : 0; } \
    int name##_a_in_scan_status(uint8_t a, uint16_t *s, uint32_t *n) { return scan_status(s, n); } \
    int name##_a_in_scan_read(uint8_t a, uint16_t *s, int32_t n, double t, double *b, uint32_t size, uint32_t *got) { \
        return scan_read(s, n, t, b, size, got); \
    }

#define MULTIPLEXED(name) \
    int name##_a_in_scan_actual_rate(uint8_t count, double hz, double *actual) { \
        *actual = 16e6 / (uint32_t)(16e6 / hz + 0.5); \
        return count * hz > 100e3 ? BAD_PARAMETER : SUCCESS; \
    } \
    int name##_a_in_scan_start(uint8_t a, uint8_t m, uint32_t n, double hz, uint32_t options) { return start(m, options); }

BOARD(mcc118, 0) MULTIPLEXED(mcc118)
BOARD(mcc128, 1) MULTIPLEXED(mcc128)
BOARD(mcc172, 2)

int mcc128_a_in_mode_write(uint8_t a, uint8_t value) { return scanning ? BUSY : (mode = value, SUCCESS); }
int mcc128_a_in_range_write(uint8_t a, uint8_t value) { return scanning ? BUSY : (range = value, SUCCESS); }

int mcc172_iepe_config_write(uint8_t a, uint8_t channel, uint8_t on) {
    iepe = (iepe & ~(1 << channel)) | on << channel;
    return SUCCESS;
}

int mcc172_a_in_clock_config_write(uint8_t a, uint8_t source, double hz) {
    clock_hz = 51200.0 / (int)(51200 / hz + 0.5);
    return source == 0 ? SUCCESS : BAD_PARAMETER;
}

int mcc172_a_in_clock_config_read(uint8_t a, uint8_t *source, double *hz, uint8_t *synced) {
    *source = 0, *synced = --polls_until_synced <= 0, *hz = *synced ? clock_hz : 0;
    return SUCCESS;
}

int mcc172_a_in_scan_start(uint8_t a, uint8_t m, uint32_t n, uint32_t options) { return start(m, options); }

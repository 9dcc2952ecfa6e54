/* The streaming ATBEG and ATBVv decoder: coil samples in, reports out.
 *
 *   frames -> bins -+-> band -> weighting -+-> edges -> pulses -> evidence -> proof -+-> code --> reports
 *                   |                      +-> sidebands -------> impostors ---^     |
 *                   |                      +-> spectrum -----------------------------+
 *                   +-> tones ------------------------------------------------------------------> reports
 *
 * The caller gives it one block of memory. It allocates nothing, keeps no globals, and gives the same reports
 * however the frames are cut into blocks and whichever kernel runs. Currents are RMS amperes in the rail, and times
 * are seconds since the first frame. docs/decoder.md explains the method.
 *
 * build_ffi.py hands this file to cffi without its preprocessor lines, so it holds plain declarations only.
 */
#ifndef ATB_DECODER_H
#define ATB_DECODER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    ATB_LOWEST_RATE_HZ = 500,
    ATB_LOWEST_TONE_RATE_HZ = 6000, /* below this only ATBEG is decoded */
    ATB_HIGHEST_RATE_HZ = 192000,
    ATB_TONES = 5,
    ATB_TRACE_ROWS = 256
};

/* The supervision counts on these too. A test ties them to their namesakes in stm_atb/core/track.py. */
enum { ATB_LONGEST_LEVEL_MS = 667, ATB_CONFIRMATION_MS = 3500 };

/* A constant that is at least atb_size() for a whole sample rate, to declare static memory with. */
#define ATB_MEMORY_BYTES(rate_hz) (40960 + 72 * ((size_t)(rate_hz) / 100 + 8))

typedef enum { ATB_INT16, ATB_INT32, ATB_FLOAT32, ATB_FLOAT64 } atb_format;

typedef enum { ATB_NO_CODE, ATB_CODE75, ATB_CODE96, ATB_CODE120, ATB_CODE147, ATB_CODE180, ATB_CODE220 } atb_code;
typedef enum { ATB_NO_SIGNAL, ATB_RELEASE_LOOP, ATB_RELEASE_BEACON, ATB_M120, ATB_M30, ATB_M3 } atb_signal;
typedef enum {
    ATB_CARRIER,
    ATB_RATE,
    ATB_DUTY,
    ATB_HIGH_LEVEL,
    ATB_LOW_LEVEL,
    ATB_IMBALANCE,
    ATB_CLIPPING,
    ATB_DEAD_LEFT_COIL,
    ATB_DEAD_RIGHT_COIL,
    ATB_PARALLEL_CODE,
    ATB_IRREGULARITIES
} atb_irregularity;

typedef enum {
    ATB_CODE_REPORT,
    ATB_TONE_REPORT,
    ATB_IRREGULARITY_BEGINS,
    ATB_IRREGULARITY_ENDS,
    ATB_SWITCH_REPORT /* only with `observe` */
} atb_report_kind;

/* What the 75 Hz current did when a code fell to noCode. */
typedef enum {
    ATB_LOST_NO_SWITCHING,
    ATB_LOST_TOO_WEAK,
    ATB_LOST_TOO_SHALLOW,
    ATB_LOST_WRONG_RATE,
    ATB_LOST_WRONG_DUTY,
    ATB_LOST_ONE_RAIL,
    ATB_LOST_UNEVEN_RAILS,
    ATB_LOST_PARALLEL,
    ATB_LOST_DISTURBED,
    ATB_LOST_NOT_CONFIRMED
} atb_loss;

/* Why a stage did not take a switch as part of a code, and what it measured. */
typedef enum {
    ATB_TAKEN,
    ATB_TOO_WEAK,         /* the high level */
    ATB_TOO_SHALLOW,      /* the low level */
    ATB_TOO_FEW_SWITCHES, /* that keep one period */
    ATB_IRREGULAR,        /* the jitter, as a part of a period */
    ATB_WRONG_RATE,       /* pulses a minute */
    ATB_WRONG_DUTY,       /* the high part of a period */
    ATB_ONE_RAIL,         /* the step in the rail that lacks it */
    ATB_UNEVEN_RAILS,     /* the weaker rail's high level */
    ATB_IN_NOISE,         /* the step that is certain */
    ATB_FAINT_LINE,       /* the spectrum's line at the code's rate */
    ATB_OTHER_LINE,       /* the same, against the strongest line */
    ATB_NOT_OPPOSITE,     /* the switching that is alike in both rails */
    ATB_REFUSAL_REASONS
} atb_refusal_reason;

typedef struct {
    atb_refusal_reason reason;
    float measured, limit;
} atb_refusal;

typedef struct {
    float carrier_hz, rate_ppm, duty;
    float high_a[2], low_a[2]; /* left, right */
} atb_measurement;

typedef struct {
    double t;     /* when it was known */
    double began; /* when it began in the track */
    atb_report_kind kind;
    int value;            /* an atb_code, atb_signal or atb_irregularity, by kind */
    atb_measurement code; /* of a code, a switch, or the switching that noCode met; its rate is 0 if there is none */
    atb_refusal refusal;  /* of a switch, or of that switching */
    atb_loss loss;        /* of noCode */
    float level_a[2];     /* the same: in the left and the right rail at that moment */
    bool rising;          /* of a switch */
    float measured;       /* a tone's level, or an irregularity's figure */
    float limit;          /* the limit that the irregularity passed */
} atb_report;

/* How runs of pulses at a code's rate have shown in the rails, which tells a wrong set-up from a track without code. */
typedef enum {
    ATB_SEEN_NORMAL,
    ATB_SEEN_WEAK,
    ATB_SEEN_STRONG,
    ATB_SEEN_PARALLEL,
    ATB_SEEN_LEFT_ONLY,
    ATB_SEEN_RIGHT_ONLY,
    ATB_SEEN_KINDS
} atb_seen;

typedef struct {
    double seconds[6];                       /* by atb_seen */
    double ampere_seconds[6];                /* the same, weighted with the high level */
    double measured_s, hertz_seconds;        /* of runs at any rate in anti-phase, and weighted with their carrier */
    double listened_s, level_ampere_seconds; /* all the time, and weighted with the level of the weighted sum */
    double clipped_s;
    uint32_t beacons[2];      /* under the left and the right coil; the left's only until the right's lead by three */
    float strongest_beacon_a; /* under the right coil */
} atb_census;

typedef struct {
    double rate_hz;
    size_t channels;
    float full_scale_a;    /* peak amperes at digital full scale, at 75 Hz */
    float vv_full_scale_a; /* the same at the ATBVv tones */
    float slope;           /* around 75 Hz the gain rises as frequency to this power: 0 is flat, 1 a di/dt coil */
    bool invert_right;
    bool observe;  /* report every switch, with what became of it */
    bool portable; /* do not use AVX2 or NEON */
} atb_config;

/* One coil's full scales, as multiples of those in the config. */
typedef struct {
    float carrier;
    float tone[5]; /* by atb_signal less one */
} atb_trim;

typedef struct atb_decoder atb_decoder;

/* A checksum of the sources that this was built from; 0 if the build did not give one. */
uint32_t atb_build(void);

/* The bytes that a decoder needs at this sample rate; 0 if the rate is out of range. */
size_t atb_size(double rate_hz);

/* Sets a decoder up in atb_size() bytes of any alignment, listening to channels 0 and 1. NULL for a bad config. */
atb_decoder *atb_init(void *memory, const atb_config *config);

/* Forgets the signal without a report, and listens to these channels. With one that does not exist, only time runs. */
void atb_restart(atb_decoder *decoder, size_t left, size_t right);

/* Trims the left (0) or right (1) coil from now on. False, with nothing changed, if a scale would be out of range. */
bool atb_set_trim(atb_decoder *decoder, int rail, const atb_trim *trim);

/* The index of the first frame with NaN or infinity in a channel that is listened to, or `count`. */
size_t atb_first_invalid(const atb_decoder *decoder, const void *frames, size_t count, atb_format format);

/* Decodes interleaved frames and returns how many it took: fewer than `count` if reports must be taken first. */
size_t atb_feed(atb_decoder *decoder, const void *frames, size_t count, atb_format format);

/* The oldest report not yet taken, valid until the next atb_feed(); NULL if there is none. */
const atb_report *atb_take_report(atb_decoder *decoder);

/* The first switch of switching that is still being confirmed; negative if there is none. */
double atb_pending_since(const atb_decoder *decoder);

/* The last switch that was part of the present code, or of the one before noCode. */
double atb_confirmed(const atb_decoder *decoder);

/* The present 75 Hz level of the left (0) or right (1) rail. */
float atb_level(const atb_decoder *decoder, int rail);

/* Writes rows of time, left and right level since the last call, at most the last ATB_TRACE_ROWS. Returns how many. */
size_t atb_take_trace(atb_decoder *decoder, float *rows);

const atb_census *atb_get_census(const atb_decoder *decoder);

/* The state, once all reports are taken. Only a build of the same sources with the same config can load it. */
size_t atb_state_size(const atb_decoder *decoder);
void atb_save(const atb_decoder *decoder, void *bytes);

/* Returns false, and leaves the decoder as after atb_init(), if the bytes are not a state that it can be in. */
bool atb_load(atb_decoder *decoder, const void *bytes, size_t size);

/* "avx2", "neon" or "portable". */
const char *atb_kernel_name(const atb_decoder *decoder);

#ifdef __cplusplus
}
#endif

#endif

#include "samples.h"

#include "maths.h"

/* Floats may pass full scale, as in a recording in amperes. Beyond this they are cut off, so no square overflows. */
#define LARGEST 1e5f

static float bounded(float x) { return larger(smaller(x, LARGEST), -LARGEST); }

void samples_read(column from, size_t first, size_t count, float *to)
{
    size_t at = first * from.channels + from.channel;
    switch (from.format) {
    case ATB_INT16:
        for (size_t n = 0; n < count; n++, at += from.channels)
            to[n] = (float)((const int16_t *)from.frames)[at] * 0x1p-15f;
        break;
    case ATB_INT32:
        for (size_t n = 0; n < count; n++, at += from.channels)
            to[n] = (float)((const int32_t *)from.frames)[at] * 0x1p-31f;
        break;
    case ATB_FLOAT32:
        for (size_t n = 0; n < count; n++, at += from.channels)
            to[n] = bounded(((const float *)from.frames)[at]);
        break;
    case ATB_FLOAT64:
        for (size_t n = 0; n < count; n++, at += from.channels)
            to[n] = bounded((float)((const double *)from.frames)[at]);
        break;
    }
}

size_t samples_first_invalid(column from, size_t count)
{
    size_t n = 0;
    if (from.format == ATB_FLOAT32) {
        while (n < count && isfinite(((const float *)from.frames)[n * from.channels + from.channel]))
            n++;
    } else if (from.format == ATB_FLOAT64) {
        while (n < count && isfinite(((const double *)from.frames)[n * from.channels + from.channel]))
            n++;
    } else {
        n = count;
    }
    return n;
}

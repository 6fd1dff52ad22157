#include "carve/films/openings.h"

/* Sixteen places are tested at once. Each test passes all that its counterpart in elements.c does. */
typedef uint8_t lanes __attribute__((vector_size(16)));
typedef int8_t answers __attribute__((vector_size(sizeof(lanes))));

enum {
    LOWER_CASE_MASK = 0xE0,
    LOWER_CASE = 0x60,
};

static lanes load(const uint8_t *bytes)
{
    lanes result;
    memcpy(&result, bytes, sizeof result);
    return result;
}

static answers may_open_picture(const struct video_setup *setup, const uint8_t *at)
{
    if (setup->codec == CODEC_JPEG)
        return (load(at) == 0xFF) & (load(at + 1) == 0xD8);
    return (load(at) == 0) & ((load(at + 1) | load(at + 2) | load(at + 3)) != 0) & (load(at + 4) < 0x80);
}

static answers may_open_box(const uint8_t *at)
{
    answers may = (load(at + 4) & LOWER_CASE_MASK) == LOWER_CASE;
    for (size_t i = 5; i < 8; i++)
        may &= (load(at + i) & LOWER_CASE_MASK) == LOWER_CASE;
    return may;
}

static answers may_open_data(const struct signature *signature, const uint8_t *at)
{
    answers may = ~(answers){0};
    for (size_t i = 0; i < SIGNATURE_SIZE; i++)
        may &= ((load(at + i) ^ signature->bytes[i]) & signature->mask[i]) == 0;
    return may;
}

size_t openings_skip(const struct profile *profile, const struct video_setup *setup, const uint8_t *bytes,
                     size_t count)
{
    size_t done = 0;
    /* Behind a shorter length, nearly any bytes may open a unit. */
    if (setup->codec != CODEC_JPEG && setup->prefix_size < 4)
        return 0;
    for (; done + sizeof(lanes) <= count; done += sizeof(lanes)) {
        const uint8_t *at = bytes + done;
        answers may =
            may_open_picture(setup, at) | may_open_box(at) | ((load(at) == 'G') & (load(at + 1) == 'P'));
        for (size_t slot = SLOT_FIRST_DATA;
             slot < MOVIE_MOST_TRACKS && profile->forms[slot].description.count; slot++)
            may |= may_open_data(&profile->signatures[slot], at);
        uint64_t halves[2];
        memcpy(halves, &may, sizeof halves);
        if (halves[0] | halves[1])
            return done +
                   (size_t)((const uint8_t *)memchr(halves, 0xFF, sizeof halves) - (const uint8_t *)halves);
    }
    return done;
}

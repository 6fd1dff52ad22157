#include "carve/files/jxl_entropy.h"

#include "carve/files/jxl_codes.h"

enum {
    FINAL_STATE = 0x130000,
    MOST_CLUSTERS = 256,
    LEAST_ANS_ALPHABET_BITS = 5,
    COPY_ALPHABET_BITS = 8,
    MOST_DISTANCE = 1 << 20,
};

/* A symbol from 1 << `split` on holds a number's width and some of its bits at each end. The rest follow it.
 */
struct number_form {
    unsigned split;
    unsigned high;
    unsigned low;
};

struct cluster {
    struct number_form form;
    uint32_t alphabet;
    struct jxl_prefix_code prefix;
    struct jxl_ans_code ans;
};

struct jxl_decoder {
    struct pool *pool;
    struct jxl_bits *bits;
    const uint8_t *cluster_of;
    struct cluster *clusters;
    bool has_prefix_codes;
    uint32_t state;

    /* Symbols from `first_copy` on repeat earlier values, at a distance that has a context of its own. */
    uint32_t first_copy;
    uint32_t least_copy;
    struct number_form copy_form;
    size_t distance_context;
    VEC(uint32_t) history;
    size_t distance;
    uint32_t left_to_copy;
};

static struct number_form read_form(struct jxl_bits *bits, unsigned alphabet_bits)
{
    struct number_form form = {jxl_take(bits, jxl_width(alphabet_bits))};
    if (form.split != alphabet_bits) {
        form.high = jxl_take(bits, jxl_width(form.split));
        form.low = jxl_take(bits, jxl_width(form.split - MIN(form.high, form.split)));
    }
    jxl_require(bits, form.split <= alphabet_bits && form.high + form.low <= form.split);
    return bits->failed ? (struct number_form){0} : form;
}

static uint32_t finish_number(struct jxl_bits *bits, struct number_form form, uint32_t symbol)
{
    if (symbol < 1U << form.split)
        return symbol;
    unsigned held = form.high + form.low;
    unsigned width = form.split - held + ((symbol - (1U << form.split)) >> held);
    jxl_require(bits, width < 32);
    if (bits->failed)
        return 0;
    uint32_t high = 1U << form.high | (symbol >> form.low) % (1U << form.high);
    return (high << width | jxl_take(bits, width)) << form.low | symbol % (1U << form.low);
}

static uint32_t take_symbol(struct jxl_decoder *decoder, const struct cluster *cluster)
{
    return decoder->has_prefix_codes ? jxl_prefix_symbol(decoder->bits, &cluster->prefix)
                                     : jxl_ans_symbol(decoder->bits, &cluster->ans, &decoder->state);
}

static void start_copy(struct jxl_decoder *decoder, uint32_t symbol)
{
    const struct cluster *cluster = &decoder->clusters[decoder->cluster_of[decoder->distance_context]];
    decoder->left_to_copy =
        finish_number(decoder->bits, decoder->copy_form, symbol - decoder->first_copy) + decoder->least_copy;
    size_t distance = (size_t)finish_number(decoder->bits, cluster->form, take_symbol(decoder, cluster)) + 1;
    decoder->distance = MIN(MIN(distance, MOST_DISTANCE), decoder->history.count);
}

uint32_t jxl_decode(struct jxl_decoder *decoder, size_t context)
{
    if (decoder->bits->failed)
        return 0;
    uint32_t value = 0;
    if (!decoder->left_to_copy) {
        const struct cluster *cluster = &decoder->clusters[decoder->cluster_of[context]];
        uint32_t symbol = take_symbol(decoder, cluster);
        if (symbol < decoder->first_copy)
            value = finish_number(decoder->bits, cluster->form, symbol);
        else
            start_copy(decoder, symbol);
    }
    if (decoder->left_to_copy) {
        decoder->left_to_copy--;
        value = decoder->distance ? decoder->history.at[decoder->history.count - decoder->distance] : 0;
    }
    if (decoder->least_copy)
        PUSH(decoder->pool, &decoder->history, value);
    return value;
}

bool jxl_decoder_close(struct jxl_decoder *decoder)
{
    jxl_require(decoder->bits, decoder->has_prefix_codes || decoder->state == FINAL_STATE);
    return !decoder->has_prefix_codes && !decoder->bits->failed;
}

static void read_codes(struct jxl_decoder *decoder, size_t count)
{
    struct jxl_bits *bits = decoder->bits;
    struct cluster *clusters = decoder->clusters = NEW_ARRAY(decoder->pool, struct cluster, count);
    decoder->has_prefix_codes = jxl_flag(bits);
    unsigned alphabet_bits =
        decoder->has_prefix_codes ? JXL_LONGEST_CODE : LEAST_ANS_ALPHABET_BITS + jxl_take(bits, 2);
    for (size_t i = 0; i < count; i++)
        clusters[i].form = read_form(bits, alphabet_bits);
    if (!decoder->has_prefix_codes) {
        for (size_t i = 0; i < count && !bits->failed; i++)
            jxl_ans_read(bits, alphabet_bits, &clusters[i].ans);
        decoder->state = jxl_take(bits, 32);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        bool has_several = jxl_flag(bits);
        unsigned width = has_several ? jxl_take(bits, 4) : 0;
        clusters[i].alphabet = has_several + (1U << width) + jxl_take(bits, width);
        jxl_require(bits, clusters[i].alphabet <= 1U << JXL_LONGEST_CODE);
    }
    for (size_t i = 0; i < count && !bits->failed; i++)
        jxl_prefix_read(decoder->pool, bits, clusters[i].alphabet, &clusters[i].prefix);
}

/* A map of clusters may itself be coded. That of two contexts may use no copies, which ends the nesting. */
// NOLINTNEXTLINE(misc-no-recursion)
static struct jxl_decoder *open_decoder(struct pool *pool, struct jxl_bits *bits, size_t contexts,
                                        bool may_copy)
{
    struct jxl_decoder *decoder = NEW(pool, struct jxl_decoder);
    *decoder = (struct jxl_decoder){pool, bits, .first_copy = UINT32_MAX};
    if (jxl_flag(bits)) {
        jxl_require(bits, may_copy);
        decoder->first_copy = JXL_NUMBER(bits, {224}, {512}, {4096}, {8, 15});
        decoder->least_copy = JXL_NUMBER(bits, {3}, {4}, {5, 2}, {9, 8});
        decoder->copy_form = read_form(bits, COPY_ALPHABET_BITS);
        decoder->distance_context = contexts++;
    }
    decoder->cluster_of = jxl_read_clusters(pool, bits, contexts);
    size_t count = 1;
    for (size_t i = 0; i < contexts; i++)
        count = MAX(count, decoder->cluster_of[i] + 1U);
    for (size_t i = 0; i < count; i++)
        jxl_require(bits, memchr(decoder->cluster_of, (int)i, contexts));
    if (!bits->failed)
        read_codes(decoder, count);
    return decoder;
}

struct jxl_decoder *jxl_decoder_open(struct pool *pool, struct jxl_bits *bits, size_t contexts)
{
    return open_decoder(pool, bits, contexts, true);
}

// NOLINTNEXTLINE(misc-no-recursion)
const uint8_t *jxl_read_clusters(struct pool *pool, struct jxl_bits *bits, size_t contexts)
{
    uint8_t *clusters = NEW_ARRAY(pool, uint8_t, contexts);
    if (contexts == 1 || bits->failed)
        return clusters;
    if (jxl_flag(bits)) {
        unsigned width = jxl_take(bits, 2);
        for (size_t i = 0; i < contexts; i++)
            clusters[i] = (uint8_t)jxl_take(bits, width);
        return clusters;
    }
    bool moves_to_front = jxl_flag(bits);
    struct jxl_decoder *decoder = open_decoder(pool, bits, 1, contexts > 2);
    uint8_t recent[MOST_CLUSTERS];
    for (size_t i = 0; i < MOST_CLUSTERS; i++)
        recent[i] = (uint8_t)i;
    for (size_t i = 0; i < contexts; i++) {
        uint32_t index = jxl_decode(decoder, 0);
        jxl_require(bits, index < MOST_CLUSTERS);
        clusters[i] = recent[index % MOST_CLUSTERS];
        if (moves_to_front) {
            memmove(recent + 1, recent, index % MOST_CLUSTERS);
            recent[0] = clusters[i];
        }
    }
    jxl_decoder_close(decoder);
    return clusters;
}

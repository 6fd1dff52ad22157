#include "carve/files/jxl_codes.h"

enum {
    SIMPLE_CODE = 1,
    LENGTH_SYMBOLS = 18,
    LONGEST_LENGTH_CODE = 5,
    REPEAT_LAST = 16,
    FIRST_LAST_LENGTH = 8,

    STATE_BITS = 12,
    STATES = 1 << STATE_BITS,
    REPEAT_FREQUENCY = 13,
    LEAST_REPEATS = 4,
    MOST_SHIFT = 13,
};

static void assign_codes(struct pool *pool, const uint8_t *lengths, uint32_t count,
                         struct jxl_prefix_code *code)
{
    *code = (struct jxl_prefix_code){.symbols = NEW_ARRAY(pool, uint16_t, count)};
    size_t used = 0;
    for (int length = 1; length <= JXL_LONGEST_CODE; length++)
        for (const uint8_t *at = lengths; (at = memchr(at, length, count - (size_t)(at - lengths))); at++) {
            code->symbols[used++] = (uint16_t)(at - lengths);
            code->of_length[length]++;
        }
    code->of_length[0] = used <= 1;
}

uint32_t jxl_prefix_symbol(struct jxl_bits *bits, const struct jxl_prefix_code *code)
{
    uint32_t rank = 0;
    uint32_t shorter = 0;
    for (size_t length = 0; length <= JXL_LONGEST_CODE; length++) {
        if (rank < code->of_length[length])
            return code->symbols[shorter + rank];
        shorter += code->of_length[length];
        rank = (rank - code->of_length[length]) << 1 | jxl_flag(bits);
    }
    jxl_require(bits, false);
    return 0;
}

static void read_simple_lengths(struct jxl_bits *bits, uint32_t alphabet, uint8_t *lengths)
{
    static const uint8_t shapes[5][4] = {{1}, {1, 1}, {1, 2, 2}, {2, 2, 2, 2}, {1, 2, 3, 3}};
    uint32_t symbols[4];
    uint32_t last = jxl_take(bits, 2);
    for (size_t i = 0; i <= last; i++)
        symbols[i] = jxl_take(bits, jxl_width(alphabet - 1));
    const uint8_t *shape = shapes[last + (last == 3 && jxl_flag(bits))];
    for (size_t i = 0; i <= last; i++) {
        jxl_require(bits, symbols[i] < alphabet && !lengths[symbols[i]]);
        lengths[symbols[i] % alphabet] = shape[i];
    }
}

/* The code in which the lengths of another are written. */
static void read_length_code(struct pool *pool, struct jxl_bits *bits, size_t skipped,
                             struct jxl_prefix_code *code)
{
    static const uint8_t order[LENGTH_SYMBOLS] = {1, 2, 3, 4,  0,  5,  17, 6,  16,
                                                  7, 8, 9, 10, 11, 12, 13, 14, 15};
    static const uint8_t short_forms[] = {0, 4, 3};
    uint8_t lengths[LENGTH_SYMBOLS] = {0};
    int room = 1 << LONGEST_LENGTH_CODE;
    for (size_t i = skipped; i < LENGTH_SYMBOLS && room > 0; i++) {
        uint32_t form = jxl_take(bits, 2);
        uint8_t length = form < COUNT_OF(short_forms) ? short_forms[form] : 2;
        if (length == 2 && jxl_flag(bits))
            length = jxl_flag(bits) ? LONGEST_LENGTH_CODE : 1;
        lengths[order[i]] = length;
        room -= length ? 1 << (LONGEST_LENGTH_CODE - length) : 0;
    }
    assign_codes(pool, lengths, LENGTH_SYMBOLS, code);
    jxl_require(bits, room == 0 || code->of_length[0]);
}

/* Repeats of one kind in a row are the digits of one count. */
static void read_lengths(struct jxl_bits *bits, const struct jxl_prefix_code *code, uint32_t alphabet,
                         uint8_t *lengths)
{
    int64_t room = 1 << JXL_LONGEST_CODE;
    uint8_t last = FIRST_LAST_LENGTH;
    uint32_t previous = 0;
    uint32_t repeats = 0;
    for (uint32_t done = 0; done < alphabet && room > 0 && !bits->failed;) {
        uint32_t symbol = jxl_prefix_symbol(bits, code);
        uint8_t length = symbol < REPEAT_LAST ? (uint8_t)symbol : symbol == REPEAT_LAST ? last : 0;
        uint32_t count = 1;
        if (symbol >= REPEAT_LAST) {
            unsigned digit_bits = symbol == REPEAT_LAST ? 2 : 3;
            uint32_t before = symbol == previous ? repeats : 0;
            repeats = (before ? (before - 2) << digit_bits : 0) + jxl_take(bits, digit_bits) + 3;
            count = repeats - before;
        }
        jxl_require(bits, count <= alphabet - done);
        memset(lengths + done, length, MIN(count, alphabet - done));
        done += count;
        room -= length ? (int64_t)count << (JXL_LONGEST_CODE - length) : 0;
        last = length ? length : last;
        previous = symbol;
    }
    jxl_require(bits, room == 0);
}

void jxl_prefix_read(struct pool *pool, struct jxl_bits *bits, uint32_t alphabet,
                     struct jxl_prefix_code *code)
{
    uint8_t *lengths = NEW_ARRAY(pool, uint8_t, alphabet);
    if (alphabet > 1) {
        uint32_t form = jxl_take(bits, 2);
        if (form == SIMPLE_CODE) {
            read_simple_lengths(bits, alphabet, lengths);
        } else {
            read_length_code(pool, bits, form, code);
            read_lengths(bits, code, alphabet, lengths);
        }
    }
    assign_codes(pool, lengths, alphabet, code);
}

static uint32_t take_small(struct jxl_bits *bits)
{
    if (!jxl_flag(bits))
        return 0;
    unsigned width = jxl_take(bits, 3);
    return (1U << width) + jxl_take(bits, width);
}

/* The width of a frequency, or REPEAT_FREQUENCY, in a code that the standard fixes. */
static uint8_t take_width(struct jxl_bits *bits)
{
    static const struct jxl_form codes[] = {{17, 5}, {11, 4}, {15, 4}, {3, 4}, {9, 4},  {7, 4}, {4, 3},
                                            {2, 3},  {5, 3},  {6, 3},  {0, 3}, {33, 6}, {1, 7}, {65, 7}};
    uint32_t code = jxl_take(bits, 2);
    for (unsigned length = 3;; length++) {
        code |= (uint32_t)jxl_flag(bits) << (length - 1);
        for (size_t i = 0; i < COUNT_OF(codes); i++)
            if (codes[i].bits == length && codes[i].base == code)
                return (uint8_t)i;
    }
}

/* The widths come first, then the high bits of each frequency but the widest, which gets what is left. */
static void read_listed_frequencies(struct jxl_bits *bits, uint32_t *frequencies)
{
    unsigned digits = 0;
    while (digits < 3 && jxl_flag(bits))
        digits++;
    int shift = (int)(jxl_take(bits, digits) + (1U << digits) - 1);
    size_t count = take_small(bits) + 3;
    jxl_require(bits, shift <= MOST_SHIFT && count <= JXL_MOST_BUCKETS);
    uint8_t widths[JXL_MOST_BUCKETS] = {0};
    size_t widest = count;
    for (size_t i = 0; i < count && !bits->failed;) {
        uint8_t width = take_width(bits);
        size_t run = width == REPEAT_FREQUENCY ? take_small(bits) + LEAST_REPEATS : 1;
        if (run == 1 && (widest == count || width > widths[widest]))
            widest = i;
        memset(widths + i, width, MIN(run, count - i));
        i += run;
    }
    uint32_t total = 0;
    for (size_t i = 0; i < count && !bits->failed; total += frequencies[i++]) {
        int low = widths[i] - 1;
        if (widths[i] == REPEAT_FREQUENCY) {
            frequencies[i] = i ? frequencies[i - 1] : 0;
        } else if (widths[i] && i != widest) {
            int given = MIN(MAX(shift - (STATE_BITS - low) / 2, 0), low);
            frequencies[i] = (1U << low) + (jxl_take(bits, (unsigned)given) << (low - given));
        }
    }
    jxl_require(bits, widest < count && total < STATES);
    if (!bits->failed)
        frequencies[widest] = STATES - total;
}

static void read_frequencies(struct jxl_bits *bits, uint32_t *frequencies)
{
    if (jxl_flag(bits)) {
        bool has_two = jxl_flag(bits);
        uint32_t first = take_small(bits);
        uint32_t second = has_two ? take_small(bits) : first;
        frequencies[first] = has_two ? jxl_take(bits, STATE_BITS) : 0;
        frequencies[second] = STATES - frequencies[first];
    } else if (jxl_flag(bits)) {
        uint32_t count = take_small(bits) + 1;
        for (uint32_t i = 0; i < count; i++)
            frequencies[i] = STATES / count + (i < STATES % count);
    } else {
        read_listed_frequencies(bits, frequencies);
    }
}

/* Each symbol with too few states for its bucket is topped up by one with too many. */
static void fill_buckets(struct jxl_ans_code *code, size_t count)
{
    uint16_t size = (uint16_t)(1U << code->bucket_bits);
    uint16_t stacks[2][JXL_MOST_BUCKETS];
    size_t heights[2] = {0};
    for (size_t i = 0; i < count; i++) {
        uint16_t frequency = code->buckets[i].cutoff = code->buckets[i].frequency;
        if (frequency != size)
            stacks[frequency > size][heights[frequency > size]++] = (uint16_t)i;
    }
    while (heights[true] && heights[false]) {
        uint16_t rich = stacks[true][--heights[true]];
        uint16_t poor = stacks[false][--heights[false]];
        uint16_t left = (uint16_t)(code->buckets[rich].cutoff + code->buckets[poor].cutoff - size);
        code->buckets[rich].cutoff = left;
        code->buckets[poor].other = rich;
        code->buckets[poor].other_offset = left;
        if (left != size)
            stacks[left > size][heights[left > size]++] = rich;
    }
}

void jxl_ans_read(struct jxl_bits *bits, unsigned alphabet_bits, struct jxl_ans_code *code)
{
    uint32_t frequencies[JXL_MOST_BUCKETS] = {0};
    read_frequencies(bits, frequencies);
    size_t count = (size_t)1 << alphabet_bits;
    uint32_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += code->buckets[i].frequency = (uint16_t)frequencies[i];
    jxl_require(bits, total == STATES);
    code->bucket_bits = STATE_BITS - alphabet_bits;
    if (!bits->failed)
        fill_buckets(code, count);
}

uint32_t jxl_ans_symbol(struct jxl_bits *bits, const struct jxl_ans_code *code, uint32_t *state)
{
    uint32_t symbol = *state % STATES >> code->bucket_bits;
    uint32_t offset = *state % (1U << code->bucket_bits);
    if (offset >= code->buckets[symbol].cutoff) {
        offset += (uint32_t)code->buckets[symbol].other_offset - code->buckets[symbol].cutoff;
        symbol = code->buckets[symbol].other;
    }
    /* A symbol that is certain costs nothing. */
    if (code->buckets[symbol].frequency < STATES)
        *state = code->buckets[symbol].frequency * (*state >> STATE_BITS) + offset;
    if (*state <= UINT16_MAX)
        *state = *state << 16 | jxl_take(bits, 16);
    return symbol;
}

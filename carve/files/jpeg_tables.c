#include "carve/files/jpeg_tables.h"

#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

enum {
    SOF_LOSSLESS = 0xC3,
    MOST_PRECISION = 16,
    IS_AC = 0x10,
    HAS_WIDE_QUANTISERS = 0x10,
    TABLE_NUMBER = 0x03,
    MOST_CONDITIONING_SIZE = 64,
};

/* Motion JPEG leaves out its tables, and means those that the standard gives as examples. */
static struct huffman usual_codes[2 * JPEG_TABLES];

static _Noreturn void leave_libjpeg(j_common_ptr jpeg)
{
    longjmp(*(jmp_buf *)jpeg->client_data, 1);
}

static void copy_usual_codes(struct jpeg_compress_struct *jpeg)
{
    jpeg_create_compress(jpeg);
    jpeg->in_color_space = JCS_YCbCr;
    jpeg->input_components = 3;
    jpeg_set_defaults(jpeg);
    for (size_t i = 0; i < 2; i++) {
        huffman_build(&usual_codes[i], false, jpeg->dc_huff_tbl_ptrs[i]->bits + 1,
                      jpeg->dc_huff_tbl_ptrs[i]->huffval);
        huffman_build(&usual_codes[JPEG_TABLES + i], true, jpeg->ac_huff_tbl_ptrs[i]->bits + 1,
                      jpeg->ac_huff_tbl_ptrs[i]->huffval);
    }
}

static void load_usual_codes(void)
{
    static struct jpeg_compress_struct jpeg;
    static struct jpeg_error_mgr errors;
    static jmp_buf escape;
    jpeg.err = jpeg_std_error(&errors);
    jpeg.client_data = &escape;
    errors.error_exit = leave_libjpeg;
    if (setjmp(escape) == 0)
        copy_usual_codes(&jpeg);
    jpeg_destroy_compress(&jpeg);
}

/* A tile of a TIFF has neither codes nor quantisers: both are elsewhere in the file. */
static const struct huffman *code_table(const struct jpeg_tables *tables, size_t index)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (tables->coded & 1U << index)
        return &tables->codes[index];
    if (tables->coded || !tables->quantised)
        return NULL;
    pthread_once(&once, load_usual_codes);
    return usual_codes[index].defined ? &usual_codes[index] : NULL;
}

void jpeg_tables_reset(struct jpeg_tables *tables)
{
    memset(tables, 0, offsetof(struct jpeg_tables, codes));
}

static bool read_codes(struct jpeg_tables *tables, const uint8_t *body, size_t size)
{
    size_t at = 0;
    while (fits(at, 1 + HUFFMAN_LONGEST, size)) {
        const uint8_t *counts = body + at + 1;
        size_t symbols = 0;
        for (size_t i = 0; i < HUFFMAN_LONGEST; i++)
            symbols += counts[i];
        size_t index = (body[at] & IS_AC ? JPEG_TABLES : 0U) + (body[at] & TABLE_NUMBER);
        if (body[at] & ~(IS_AC | TABLE_NUMBER) || symbols > 256 ||
            !fits(at + 1 + HUFFMAN_LONGEST, symbols, size) ||
            !huffman_build(&tables->codes[index], body[at] & IS_AC, counts, counts + HUFFMAN_LONGEST))
            return false;
        tables->coded |= 1U << index;
        at += 1 + HUFFMAN_LONGEST + symbols;
    }
    return at == size;
}

static bool read_quantisers(struct jpeg_tables *tables, const uint8_t *body, size_t size)
{
    for (size_t at = 0; at < size;) {
        size_t width = body[at] & HAS_WIDE_QUANTISERS ? 2 : 1;
        size_t index = body[at] & TABLE_NUMBER;
        if (body[at] & ~(HAS_WIDE_QUANTISERS | TABLE_NUMBER) || !fits(at + 1, BLOCK_AREA * width, size))
            return false;
        for (size_t k = 0; k < BLOCK_AREA; k++)
            tables->quantisers[index][k] = width == 2 ? load_be16(body + at + 1 + 2 * k) : body[at + 1 + k];
        tables->quantised |= 1U << index;
        at += 1 + BLOCK_AREA * width;
    }
    return true;
}

bool jpeg_tables_read(struct jpeg_tables *tables, struct view *view, const struct jpeg_segment *segment)
{
    const uint8_t *body = view_at(view, segment->body, segment->size);
    if (!body)
        return false;
    switch (segment->marker) {
    case JPEG_DHT:
        return read_codes(tables, body, segment->size);
    case JPEG_DQT:
        return read_quantisers(tables, body, segment->size);
    case JPEG_DRI:
        tables->restart_interval = segment->size == 2 ? load_be16(body) : 0;
        return segment->size == 2;
    case JPEG_DNL:
        return segment->size == 2;
    case JPEG_DAC:
        return segment->size <= MOST_CONDITIONING_SIZE;
    default:
        return jpeg_is_frame_marker(segment->marker) && !tables->frame.marker &&
               jpeg_frame_read(view, segment, &tables->frame);
    }
}

/* Marks the component as scanned. Some encoders give all components one id, so a fresh one comes first. */
static size_t claim_component(struct jpeg_tables *tables, uint8_t id)
{
    size_t match = SIZE_MAX;
    for (size_t i = 0; i < tables->frame.component_count; i++) {
        if (tables->frame.components[i].id != id)
            continue;
        match = i;
        if (!(tables->scanned & 1U << i))
            break;
    }
    tables->scanned |= match == SIZE_MAX ? 0 : 1U << match;
    return match;
}

/* How many units lie along one side, where the component is sampled `factor` times of at most `finest`. */
static uint64_t units_along(const struct jpeg_frame *frame, uint64_t pixels, unsigned factor, unsigned finest)
{
    return divide_up(pixels * factor, (uint64_t)finest * (frame->marker == SOF_LOSSLESS ? 1 : BLOCK_SIDE));
}

uint64_t jpeg_blocks_of(const struct jpeg_frame *frame, size_t component)
{
    return units_along(frame, frame->width, frame->components[component].across, frame->finest.across) *
           units_along(frame, frame->height, frame->components[component].down, frame->finest.down);
}

static enum scan_kind kind_of(const struct jpeg_frame *frame, const uint8_t *selection)
{
    bool finer = selection[2] >> 4;
    if (frame->marker != JPEG_SOF_PROGRESSIVE)
        return frame->marker == SOF_LOSSLESS ? SCAN_LOSSLESS : SCAN_SEQUENTIAL;
    if (selection[0])
        return finer ? SCAN_FINER_AC : SCAN_FIRST_AC;
    return finer ? SCAN_FINER_DC : SCAN_FIRST_DC;
}

bool jpeg_tables_plan_scan(struct jpeg_tables *tables, struct view *view, const struct jpeg_segment *segment,
                           struct scan *scan)
{
    const struct jpeg_frame *frame = &tables->frame;
    const uint8_t *body = view_at(view, segment->body, segment->size);
    if (!body || !frame->marker || segment->size < 6 || body[0] > frame->component_count ||
        segment->size != 4 + 2U * body[0])
        return false;
    const uint8_t *selection = body + segment->size - 3;
    *scan = (struct scan){kind_of(frame, selection),  segment->end,
                          .component_count = body[0], .first = selection[0],
                          .last = selection[1],       .restart_interval = tables->restart_interval,
                          .zeros_are_flat = true};
    struct jpeg_component sampling = {.across = 1, .down = 1};
    for (size_t i = 0; i < scan->component_count; i++) {
        struct scan_component *component = &scan->components[i];
        if ((component->index = claim_component(tables, body[1 + 2 * i])) == SIZE_MAX)
            return false;
        const struct jpeg_component *stated = &frame->components[component->index];
        /* A component that is alone in its scan is coded block by block. */
        bool alone = scan->component_count == 1;
        sampling = alone ? *stated : sampling;
        component->across = alone ? 1 : stated->across;
        component->down = alone ? 1 : stated->down;
        component->dc = code_table(tables, body[2 + 2 * i] >> 4 & TABLE_NUMBER);
        component->ac = code_table(tables, JPEG_TABLES + (body[2 + 2 * i] & TABLE_NUMBER));
        jpeg_weigh_coefficients(component, tables->quantisers[stated->quantiser & TABLE_NUMBER],
                                MIN(frame->precision, MOST_PRECISION));
        scan->edges_of_a_unit += component->across;
        scan->blocks_of_a_unit += (size_t)component->across * component->down;
        scan->zeros_are_flat &=
            scan->kind != SCAN_SEQUENTIAL || !component->ac || component->ac->ends_on_zeros;
    }
    scan->row = units_along(frame, frame->width, sampling.across, frame->finest.across);
    scan->units = scan->row * units_along(frame, frame->height ? frame->height : UINT16_MAX, sampling.down,
                                          frame->finest.down);
    bool has_band = scan->kind == SCAN_FIRST_AC || scan->kind == SCAN_FINER_AC;
    return !has_band || (scan->component_count == 1 && scan->first <= scan->last && scan->last < BLOCK_AREA);
}

bool jpeg_is_decodable(const struct jpeg_tables *tables, const struct scan *scan)
{
    bool needs_dc =
        scan->kind == SCAN_SEQUENTIAL || scan->kind == SCAN_FIRST_DC || scan->kind == SCAN_LOSSLESS;
    bool needs_ac =
        scan->kind == SCAN_SEQUENTIAL || scan->kind == SCAN_FIRST_AC || scan->kind == SCAN_FINER_AC;
    for (size_t i = 0; i < scan->component_count; i++)
        if ((needs_dc && !scan->components[i].dc) || (needs_ac && !scan->components[i].ac))
            return false;
    return tables->frame.marker <= SOF_LOSSLESS && tables->frame.height &&
           scan->blocks_of_a_unit <= MOST_UNIT_BLOCKS;
}

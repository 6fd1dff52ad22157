/* Asks libjpeg whether a picture's entropy-coded data is sound. */
#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

#include <jerror.h>

#include "carve/files/jpeg.h"

#define MOST_MEMORY (192 * MIB)

enum {
    /* Given a sector or more, libjpeg-turbo takes a fast path that passes over bad codes in silence. */
    PIECE_SIZE = 256,
    /* Each scan of a progressive picture costs a pass over all its blocks, however short it is. */
    MOST_SCANS = 64,
    MOST_SPARE_BYTES = 16,
};

struct decoder {
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    struct jpeg_source_mgr input;
    jmp_buf escape;
    struct view *view;
    uint64_t position; /* after the bytes that libjpeg has been given */
    uint64_t end;
    uint64_t corruption;
    uint8_t piece[PIECE_SIZE];
};

static uint64_t reached(const struct decoder *decoder)
{
    return decoder->position - decoder->input.bytes_in_buffer;
}

static _Noreturn void stop(struct decoder *decoder, bool corrupt)
{
    decoder->corruption = corrupt ? reached(decoder) : NOWHERE;
    longjmp(decoder->escape, 1);
}

/* Most errors name something that libjpeg cannot do, which says nothing against the picture. */
static void on_error(j_common_ptr jpeg)
{
    int code = jpeg->err->msg_code;
    stop(jpeg->client_data,
         code == JERR_BAD_HUFF_TABLE || code == JERR_BAD_PROGRESSION || code == JERR_BAD_DCT_COEF);
}

/* Encoders leave a few spare bytes, or blank padding, before a marker. More means that the data is off. */
static bool is_padding(struct decoder *decoder, uint64_t count)
{
    if (count <= MOST_SPARE_BYTES)
        return true;
    uint64_t marker = FIND(decoder->view, reached(decoder) - MIN(reached(decoder), MOST_SPARE_BYTES),
                           decoder->end, "\xFF\xD9");
    return marker != NOWHERE && marker >= count &&
           view_skip(decoder->view, marker - count + MOST_SPARE_BYTES, marker, 0) == marker;
}

static void on_message(j_common_ptr jpeg, int level)
{
    int code = jpeg->err->msg_code;
    if (level >= 0)
        return;
    /* Only a first scan in its proper place makes a picture pay for its size with bytes. */
    if (code == JWRN_BOGUS_PROGRESSION)
        stop(jpeg->client_data, false);
    if (code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE || code == JWRN_MUST_RESYNC ||
        (code == JWRN_EXTRANEOUS_DATA && !is_padding(jpeg->client_data, (unsigned)jpeg->err->msg_parm.i[0])))
        stop(jpeg->client_data, true);
}

static boolean give_piece(j_decompress_ptr jpeg)
{
    struct decoder *decoder = jpeg->client_data;
    size_t size = decoder->position < decoder->end ? MIN(PIECE_SIZE, decoder->end - decoder->position) : 0;
    if (!size || jpeg->input_scan_number > MOST_SCANS ||
        !view_copy(decoder->view, decoder->position, decoder->piece, size))
        stop(decoder, false);
    decoder->position += size;
    decoder->input.next_input_byte = decoder->piece;
    decoder->input.bytes_in_buffer = size;
    return TRUE;
}

static void skip(j_decompress_ptr jpeg, long count)
{
    struct decoder *decoder = jpeg->client_data;
    decoder->position = reached(decoder) + (uint64_t)MAX(count, 0);
    decoder->input.bytes_in_buffer = 0;
}

static void do_nothing(j_decompress_ptr jpeg)
{
    (void)jpeg;
}

/* Every coefficient is read, but the output is the cheapest there is: an eighth of the size, in grey. */
static void decode(struct decoder *decoder)
{
    struct jpeg_decompress_struct *jpeg = &decoder->jpeg;
    jpeg_create_decompress(jpeg);
    jpeg->mem->max_memory_to_use = MOST_MEMORY;
    jpeg->src = &decoder->input;
    jpeg_read_header(jpeg, TRUE);
    /* An arithmetic decoder takes any bytes, and makes up as many more as the picture needs. */
    if (jpeg->arith_code)
        return;
    jpeg->scale_denom = 8;
    jpeg->do_block_smoothing = FALSE;
    if (jpeg->jpeg_color_space == JCS_YCbCr)
        jpeg->out_color_space = JCS_GRAYSCALE;
    jpeg_start_decompress(jpeg);
    JDIMENSION row_size = jpeg->output_width * (JDIMENSION)jpeg->output_components;
    JSAMPARRAY row = jpeg->mem->alloc_sarray((j_common_ptr)jpeg, JPOOL_IMAGE, row_size, 1);
    while (jpeg->output_scanline < jpeg->output_height)
        jpeg_read_scanlines(jpeg, row, 1);
    jpeg_finish_decompress(jpeg);
}

/* Apart from the decoder's owner, whose local variables a longjmp() would leave undefined. */
static void decode_until_stopped(struct decoder *decoder)
{
    if (setjmp(decoder->escape) == 0)
        decode(decoder);
}

uint64_t jpeg_first_corruption(struct view *view, uint64_t start, uint64_t end)
{
    struct decoder decoder = {
        .input = {.init_source = do_nothing,
                  .fill_input_buffer = give_piece,
                  .skip_input_data = skip,
                  .resync_to_restart = jpeg_resync_to_restart,
                  .term_source = do_nothing},
        .view = view,
        .position = start,
        .end = end,
        .corruption = NOWHERE,
    };
    decoder.jpeg.err = jpeg_std_error(&decoder.errors);
    decoder.jpeg.client_data = &decoder;
    decoder.errors.error_exit = on_error;
    decoder.errors.emit_message = on_message;
    decode_until_stopped(&decoder);
    jpeg_destroy_decompress(&decoder.jpeg);
    return decoder.corruption;
}

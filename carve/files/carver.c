/* The table of carvers, and the look-up that picks one for a sector. */
#include "carve/files/carver.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/formats/format.h"

extern const struct carver jpeg_carver, png_carver, gif_carver, bmp_carver, tiff_carver, riff_carver,
    matroska_carver, ogg_carver, flac_carver, pdf_carver, zip_carver, gzip_carver, sqlite_carver, xcf_carver,
    pnm_carver, sts_carver, mpeg_ps_carver, mpeg_ts_carver, mp3_carver, raw_carver, jxl_carver, psd_carver,
    asf_carver, mxf_carver, amr_carver, ole_carver, sevenzip_carver, rar_carver, rtf_carver, xml_carver,
    srt_carver;

/* Where two could claim one sector, the one with the stronger signature comes first. */
const struct carver *const carvers[] = {
    &jpeg_carver,     &png_carver, &gif_carver,  &bmp_carver, &tiff_carver, &riff_carver,
    &matroska_carver, &ogg_carver, &flac_carver, &pdf_carver, &zip_carver,  &gzip_carver,
    &sqlite_carver,   &xcf_carver, &pnm_carver,  &sts_carver, &raw_carver,  &jxl_carver,
    &psd_carver,      &asf_carver, &mxf_carver,  &amr_carver, &ole_carver,  &sevenzip_carver,
    &rar_carver,      &rtf_carver, &xml_carver,  &srt_carver, &iso_carver,  &mpeg_ps_carver,
    &mpeg_ts_carver,  &mp3_carver,
};
const size_t carver_count = COUNT_OF(carvers);

/* For each first byte, a bit for every carver that may know it. */
static uint64_t candidates[256];
_Static_assert(COUNT_OF(carvers) <= 64, "each carver needs a bit");

__attribute__((constructor)) static void index_first_bytes(void)
{
    for (size_t i = 0; i < carver_count; i++) {
        const struct carver *carver = carvers[i];
        for (size_t byte = 0; byte < COUNT_OF(candidates); byte++)
            if (!carver->first_bytes || memchr(carver->first_bytes, (int)byte, carver->first_byte_count))
                candidates[byte] |= UINT64_C(1) << i;
    }
}

static bool is_first_byte(uint8_t byte)
{
    for (uint64_t left = candidates[byte]; left; left &= left - 1)
        if (carvers[__builtin_ctzll(left)]->first_bytes)
            return true;
    return false;
}

uint64_t carvers_add_cues(struct sieve *sieve)
{
    uint64_t bits = sieve_add(sieve, (struct cues)CUES({BYTE_PASSES(0, is_first_byte)}));
    for (size_t i = 0; i < carver_count; i++)
        bits |= carvers[i]->first_bytes ? 0 : sieve_add(sieve, carvers[i]->cues);
    return bits;
}

const struct carver *carver_recognise(const uint8_t *head, const struct file_type **type)
{
    for (uint64_t left = candidates[head[0]]; left; left &= left - 1) {
        const struct carver *carver = carvers[__builtin_ctzll(left)];
        if ((*type = carver->recognise(head)))
            return carver;
    }
    *type = NULL;
    return NULL;
}

const struct carver *carver_measure(struct view *view, bool thorough, struct measure *result)
{
    uint8_t head[SECTOR];
    view_copy(view, 0, head, sizeof head);
    *result =
        (struct measure){.captured = NO_TIME, .good = NOWHERE, .fault = NOWHERE, .loose_start = NOWHERE};
    const struct carver *carver = carver_recognise(head, &result->type);
    if (carver)
        carver->measure(view, thorough, result);
    result->vouched &= result->complete;
    result->good = MIN(result->good, result->length);
    result->fault = MIN(result->fault, view->size);
    return carver;
}

const struct carver *carver_by_extension(const char *extension)
{
    char lower[16];
    size_t size = strlen(extension);
    if (size > sizeof lower)
        return NULL;
    for (size_t i = 0; i < size; i++)
        lower[i] =
            (char)(extension[i] >= 'A' && extension[i] <= 'Z' ? extension[i] - 'A' + 'a' : extension[i]);
    for (size_t i = 0; i < carver_count; i++)
        if (is_listed(carvers[i]->extensions, lower, size))
            return carvers[i];
    return NULL;
}

bool carver_expects_signature(const char *extension)
{
    return carver_by_extension(extension) != NULL;
}

const struct carver *carver_by_name(const char *name)
{
    const struct carver *carver = carver_by_extension(text_extension(name));
    bool is_sidecar = strncmp(name, "._", 2) == 0 || strncmp(name, "~$", 2) == 0;
    return carver && !is_sidecar && !format_gives_name(name) ? carver : NULL;
}

/* One sector of noise in some millions opens with a short signature. It counts only if a file goes on behind
 * it. */
static bool is_real_start(struct view *view, const struct carver *carver, uint64_t at)
{
    return !carver->goes_on || carver->goes_on(view, at);
}

uint64_t measure_until_foreign(struct view *view, uint64_t from, uint64_t to)
{
    uint64_t used = from;
    to = MIN(to, view->size);
    for (uint64_t at = round_up(from, SECTOR); fits(at, SECTOR, to); at += SECTOR) {
        const uint8_t *sector = view_at(view, at, SECTOR);
        const struct file_type *type = NULL;
        const struct carver *carver = sector ? carver_recognise(sector, &type) : NULL;
        if (!sector || at > used + MIB ||
            (carver && !carver->repeats && !carver->is_quoted && is_real_start(view, carver, at)))
            return used;
        if (!is_blank(sector, SECTOR))
            used = at + SECTOR;
    }
    return view_trim_blank(view, MIN(used, to), to);
}

void measure_broken(const struct view *view, struct measure *result, uint64_t length, uint64_t sure)
{
    result->complete = false;
    result->length = MIN(length, view->size);
    result->sure = MIN(sure, result->length);
}

void measure_whole(const struct view *view, struct measure *result, uint64_t length, uint64_t sure)
{
    measure_broken(view, result, length, sure);
    result->complete = length > 0 && length <= view->size;
}

void measure_preview(struct measure *result, struct range place, uint64_t pixels)
{
    if (!pixels || pixels < result->preview_pixels)
        return;
    result->preview = place;
    result->preview_pixels = pixels;
}

void measure_vouched(const struct view *view, struct measure *result, uint64_t length)
{
    measure_whole(view, result, length, length);
    result->vouched = true;
}

bool carver_flows_into(const struct carver *carver, struct source *source, uint64_t offset)
{
    uint8_t sectors[2 * SECTOR];
    return carver->flows_on && offset >= SECTOR &&
           source_read(source, offset - SECTOR, sectors, sizeof sectors) && carver->flows_on(sectors);
}

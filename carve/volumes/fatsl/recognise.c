/* Recognises sectors of /slvol, and @slinfo.txt. */
#include <ctype.h>

#include "carve/volumes/fat/fat.h"
#include "carve/volumes/fatsl/fatsl.h"

static void recognise_entries(const uint8_t *sector, struct sightings *sightings)
{
    for (size_t i = 0; i < SECTOR / ENTRY_SIZE; i++) {
        const char *raw = (const char *)sector + i * ENTRY_SIZE;
        uint64_t slot = 0;
        uint64_t kind = 0;
        if (raw[0] == '#' && fatsl_parse_number(raw + 1, 7, &slot) && fatsl_parse_number(raw + 8, 3, &kind)) {
            sight(sightings, MARK_FATSL_SLOTS, slot - MIN(slot, i));
            return;
        }
    }
}

static void recognise_info(const uint8_t *sector, struct sightings *sightings)
{
    if (sector[1] != ' ' || !sector[0] || !strchr("TEP", sector[0]) || !isalnum(sector[2]) ||
        sector[SECTOR - 1])
        return;
    size_t size = strlen((const char *)sector);
    for (size_t i = 0; i < size; i++)
        if (sector[i] >= 0x7F || (sector[i] < ' ' && !isspace(sector[i])))
            return;
    if (sector[size - 1] == '\n')
        sight(sightings, MARK_FATSL_INFO, size);
}

static void recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings)
{
    (void)offset;
    if (sighted(sightings, MARK_FAT_ENTRIES))
        recognise_entries(sector, sightings);
    else
        recognise_info(sector, sightings);
}

static const struct cues cues = CUES({FAT_ENTRY_TESTS}, {BYTE_IS(1, ' ')});

const struct layer fatsl_layer = {
    .format = &fatsl_format,
    .base = &fat_format,
    .cues = &cues,
    .recognise = recognise,
    .survey = fatsl_survey,
    .survey_copy = fatsl_survey_copy,
};

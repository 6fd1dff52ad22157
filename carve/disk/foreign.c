#include "carve/disk/foreign.h"

#include <strings.h>

#include "carve/disk/identify.h"
#include "lib/base/text.h"

struct packing {
    const char *signature;
    size_t signature_size;
    /* Set where an ordinary file of this kind could be the first thing on a card with no volume left. */
    const char *extension;
    const char *name;
    const char *remedy;
};

#define SIGNATURE(literal) (literal), sizeof(literal) - 1
#define CONVERT "convert it with 'qemu-img convert -O raw'"

static const struct packing packings[] = {
    {SIGNATURE("EVF\t\r\n\xFF\0"), NULL, "an E01 (Expert Witness) image",
     "export it as raw with ewfexport, or mount it with ewfmount"},
    {SIGNATURE("EVF2\r\n\x81\0"), NULL, "an Ex01 (Expert Witness) image",
     "export it as raw with ewfexport, or mount it with ewfmount"},
    {SIGNATURE("AFF10\r\n\0"), NULL, "an AFF image", "convert it with 'affconvert -r'"},
    {SIGNATURE("QFI\xFB"), NULL, "a QCOW virtual disk", CONVERT},
    {SIGNATURE("KDMV"), NULL, "a VMDK virtual disk", CONVERT},
    {SIGNATURE("vhdxfile"), NULL, "a VHDX virtual disk", CONVERT},
    {SIGNATURE("conectix"), NULL, "a VHD virtual disk", CONVERT},
    {SIGNATURE("<<< Oracle VM VirtualBox"), NULL, "a VDI virtual disk", CONVERT},
    {SIGNATURE("\xFD"
               "7zXZ\0"),
     NULL, "compressed with xz", "unpack it with 'xz -dk'"},
    {SIGNATURE("\x28\xB5\x2F\xFD"), NULL, "compressed with zstd", "unpack it with 'zstd -d'"},
    {SIGNATURE("\x04\x22\x4D\x18"), NULL, "compressed with lz4", "unpack it with 'lz4 -d'"},
    {SIGNATURE("7z\xBC\xAF\x27\x1C"), NULL, "a 7-Zip archive", "unpack it with '7z x'"},
    {SIGNATURE("Rar!\x1A\x07"), NULL, "a RAR archive", "unpack it with 'unrar x'"},
    {SIGNATURE("BZh"), "bz2", "compressed with bzip2", "unpack it with 'bzip2 -dk'"},
    {SIGNATURE("\x1F\x8B\x08"), "gz", "compressed with gzip", "unpack it with 'gzip -dk'"},
    {SIGNATURE("PK\x03\x04"), "zip", "a ZIP archive", "unpack it with unzip"},
};

enum salvor_status foreign_refuse_packed(struct source *source)
{
    if (source->kind != SOURCE_IMAGE)
        return SALVOR_OK;
    if (salvor_is_case(source->path))
        return fail(SALVOR_ERROR_INPUT,
                    "%s is a case database, not an image; ls, extract, rebuild and report read it",
                    source->path);
    uint8_t head[SECTOR];
    source_read(source, 0, head, sizeof head);
    for (size_t i = 0; i < COUNT_OF(packings); i++) {
        const struct packing *packing = &packings[i];
        if (memcmp(head, packing->signature, packing->signature_size) == 0 &&
            (!packing->extension || source->size % SECTOR ||
             strcasecmp(text_extension(source->path), packing->extension) == 0))
            return fail(SALVOR_ERROR_INPUT, "%s is %s, and salvor reads raw images; %s, then try again",
                        source->path, packing->name, packing->remedy);
    }
    if (memcmp(head, SIGNATURE("SQLite format 3")) == 0 &&
        strcasecmp(text_extension(source->path), "db") == 0)
        return fail(SALVOR_ERROR_INPUT, "%s is an SQLite database, but not a case database of salvor's",
                    source->path);
    return SALVOR_OK;
}

/* A bootable ISO image lists some of its own files as partitions, and goes on behind them. */
static void claim_rest_of_partition(struct disk *disk, uint64_t offset)
{
    SCRATCH(scratch);
    const struct partition *own = partition_starting_at(&disk->table, offset);
    struct ranges others = {0};
    if (!own)
        return;
    EACH (partition, &disk->table.partitions)
        if (partition->offset > offset)
            ranges_add(&scratch, &others, partition->offset, partition_end(partition));
    struct ranges rest =
        ranges_invert(&scratch, &others, offset, MIN(partition_end(own), disk->source->size));
    EACH (range, &rest)
        ranges_add(&disk->pool, &disk->foreign, range->start, range->end);
}

void foreign_probe(struct disk *disk, uint64_t offset, struct volume *whole)
{
    uint64_t end = disk_limit(disk, offset);
    if (end <= offset)
        return;
    const char *type = NULL;
    if (identify_volume(&whole->pool, disk->source, (struct range){offset, end}, &type) != SALVOR_OK)
        volume_report(whole, FINDING_LIMIT_REACHED, offset, NULL, "What starts here is not known: %s.",
                      salvor_error());
    if (!type)
        return;
    ranges_add(&disk->pool, &disk->foreign, offset, end);
    claim_rest_of_partition(disk, offset);
    /* A volume that a table lists from sector 0 has left that sector to the table. */
    uint64_t start = disk->table.scheme == SCHEME_MBR ? MAX(offset, SECTOR) : offset;
    struct structure *structure =
        volume_add_structure(whole, STRUCTURE_FOREIGN_VOLUME, start, end - start, STATE_SOUND);
    structure->container = true;
    fact_set_text(&whole->pool, &structure->facts, "type", type);
    volume_report(whole, FINDING_FOREIGN_VOLUME, offset, NULL,
                  "The volume at offset %" PRIu64
                  " is %s. Its own folders need that format's tools, on a copy.",
                  offset, type);
}

bool foreign_starts_at(const struct volume *whole, uint64_t offset)
{
    EACH (structure, &whole->structures)
        if (structure->kind == STRUCTURE_FOREIGN_VOLUME &&
            MAX(structure->offset, SECTOR) == MAX(offset, SECTOR))
            return true;
    return false;
}

enum salvor_status foreign_refuse_alone(const salvor_case *found)
{
    if (found->volumes.count > 1)
        return SALVOR_OK;
    const struct structure *structure = volume_structure(found->volumes.at[0], STRUCTURE_FOREIGN_VOLUME);
    if (structure)
        return fail(SALVOR_ERROR_INPUT,
                    "%s holds a volume of the type %s, which salvor does not repair; use that format's "
                    "own tools on "
                    "a copy, or 'salvor rescue' to find files by their content and in older volumes",
                    found->source_path, fact_find(&structure->facts, "type")->text);
    return SALVOR_OK;
}

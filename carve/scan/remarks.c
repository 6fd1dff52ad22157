#include "carve/scan/remarks.h"

#include <strings.h>

#include "lib/base/text.h"
#include "lib/source/device.h"
#include "lib/source/mapfile.h"

struct packing {
    const char *signature;
    size_t signature_size;
    /* Set where an ordinary file of this kind could be the first thing on a card with no volume left. */
    const char *extension;
    const char *name;
    const char *remedy;
    size_t at;
    bool in_last_sector;
};

#define SIGNATURE(literal) (literal), sizeof(literal) - 1
#define CONVERT "convert it with 'qemu-img convert -O raw'"

static const struct packing packings[] = {
    {SIGNATURE("EVF2\r\n\x81\0"), NULL, "an Ex01 (Expert Witness) image",
     "export it as raw with ewfexport, or mount it with ewfmount"},
    {SIGNATURE("AFF10\r\n\0"), NULL, "an AFF image", "convert it with 'affconvert -r'"},
    {SIGNATURE("LVF\t\r\n\xFF\0"), NULL, "an L01 file of logical evidence",
     "export its files with ewfexport"},
    {SIGNATURE("\x7F\x10\xDA\xBE"), NULL, "a VDI virtual disk", CONVERT, .at = 64},
    {SIGNATURE("QED\0"), NULL, "a QED virtual disk", CONVERT},
    {SIGNATURE("WithoutFreeSpace"), NULL, "a Parallels virtual disk", CONVERT},
    {SIGNATURE("WithouFreSpacExt"), NULL, "a Parallels virtual disk", CONVERT},
    {SIGNATURE("koly\0\0\0\4"), NULL, "a DMG image", "convert it with 'dmg2img'", .in_last_sector = true},
    {SIGNATURE("sprs\0\0\0"), NULL, "a sparse image of macOS",
     "convert it with 'hdiutil convert -format UDTO'"},
    {SIGNATURE("encrcdsa"), NULL, "an encrypted DMG image", "convert it with 'hdiutil convert -format UDTO'"},
    {SIGNATURE("\x3A\xFF\x26\xED"), NULL, "a sparse image of Android", "convert it with simg2img"},
    {SIGNATURE("partclone-image"), NULL, "an image of Partclone", "restore it with 'partclone.restore -W'"},
    {SIGNATURE("ustar"), "tar", "a tar archive", "unpack it with 'tar -xf'", .at = 257},
    {SIGNATURE("LZIP"), "lz", "compressed with lzip", "unpack it with 'lzip -dk'"},
    {SIGNATURE("\xFD"
               "7zXZ\0"),
     NULL, "compressed with xz", "unpack it with 'xz -dk'"},
    {SIGNATURE("\x28\xB5\x2F\xFD"), NULL, "compressed with zstd", "unpack it with 'zstd -d'"},
    {SIGNATURE("\x04\x22\x4D\x18"), NULL, "compressed with lz4", "unpack it with 'lz4 -d'"},
    {SIGNATURE("7z\xBC\xAF\x27\x1C"), "7z", "a 7-Zip archive", "unpack it with '7z x'"},
    {SIGNATURE("Rar!\x1A\x07"), "rar", "a RAR archive", "unpack it with 'unrar x'"},
    {SIGNATURE("BZh"), "bz2", "compressed with bzip2", "unpack it with 'bzip2 -dk'"},
    {SIGNATURE("\x1F\x8B\x08"), "gz", "compressed with gzip", "unpack it with 'gzip -dk'"},
    {SIGNATURE("PK\x03\x04"), "zip", "a ZIP archive", "unpack it with unzip"},
};

enum salvor_status refuse_packed(struct source *source)
{
    if (source->kind != SOURCE_IMAGE)
        return SALVOR_OK;
    if (salvor_is_case(source->path))
        return fail(SALVOR_ERROR_INPUT,
                    "%s is a case database, not an image; ls, extract, rebuild and report read it",
                    source->path);
    uint8_t head[SECTOR];
    uint8_t tail[SECTOR];
    source_read(source, 0, head, sizeof head);
    source_read(source, source->size - MIN(source->size, SECTOR), tail, sizeof tail);
    for (size_t i = 0; i < COUNT_OF(packings); i++) {
        const struct packing *packing = &packings[i];
        if (memcmp((packing->in_last_sector ? tail : head) + packing->at, packing->signature,
                   packing->signature_size) == 0 &&
            (!packing->extension || source->size % SECTOR ||
             strcasecmp(text_extension(source->path), packing->extension) == 0))
            return fail(SALVOR_ERROR_INPUT, "%s is %s, which salvor does not open; %s, then try again",
                        source->path, packing->name, packing->remedy);
    }
    if (memcmp(head, SIGNATURE("SQLite format 3")) == 0 &&
        strcasecmp(text_extension(source->path), "db") == 0)
        return fail(SALVOR_ERROR_INPUT, "%s is an SQLite database, but not a case database of salvor's",
                    source->path);
    return SALVOR_OK;
}

void remark_if_mounted(const struct source *source)
{
    if (source->kind == SOURCE_DEVICE && device_is_mounted(&source->identity))
        warn_user(source->options,
                  "%s is mounted, and whatever the system writes to it may destroy what is left; unmount it, "
                  "and start again",
                  source->path);
}

void remark_on_mapfile(const struct source *source)
{
    static const char *const suffixes[] = {".map", ".mapfile", ".log", ".logfile"};
    SCRATCH(scratch);
    if (source->kind != SOURCE_IMAGE || source->options->mapfile)
        return;
    size_t extension = strlen(text_extension(source->path));
    for (size_t i = 0; i < 2 * COUNT_OF(suffixes); i++) {
        size_t stem = strlen(source->path) - (i % 2 && extension ? extension + 1 : 0);
        const char *path = pool_format(&scratch, "%.*s%s", (int)stem, source->path, suffixes[i / 2]);
        struct stat info;
        struct mapfile map;
        if (stat(path, &info) != 0 || !S_ISREG(info.st_mode) || source_is_file(source, &info) ||
            mapfile_read(&scratch, path, source->size, &map) != SALVOR_OK)
            continue;
        warn_user(source->options,
                  "%s lies beside the image, and gives %" PRIu64
                  " bytes of it as unread; without --mapfile, whatever the image holds there counts as read",
                  path, ranges_total(&map.unread));
        return;
    }
}

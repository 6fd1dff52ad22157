#include "carve/disk/identify.h"

#include <blkid.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "lib/base/io.h"

/* Superblocks lie this near the start of a volume, and the labels of RAID members this near its end. */
#define SAMPLE_OF_START (2 * MIB + 64 * KIB)
#define SAMPLE_OF_END MIB
#define SAMPLE_OF_NTFS_TABLE (16 * KIB)

enum {
    NTFS_NAME = 3,
    NTFS_SECTOR_SIZE = 11,
    NTFS_CLUSTER_SECTORS = 13,
    NTFS_SECTORS = 40,
    NTFS_TABLE_CLUSTER = 48,

    EXT_SUPERBLOCK = 1024, /* its offset, and its size */
    EXT_LARGEST_BLOCK = 4096,
    EXT_MAGIC_AT = 56,
    EXT_MAGIC = 0xEF53,
    EXT_GROUP_PLACES = 12, /* the bytes of a group's descriptor that never change */
};

/* libblkid reads only descriptors, so it gets a sparse file in memory with the parts that it looks at. */
struct sample {
    struct source *source;
    struct range range;
    int file;
};

static bool add_part(const struct sample *sample, uint64_t position, uint64_t length)
{
    uint8_t block[64 * KIB];
    uint64_t room = sample->range.end - sample->range.start;
    uint64_t start = sample->range.start + MIN(position, room);
    uint64_t end = MIN(start + length, sample->range.end);
    for (struct range data = {.end = start}; source_next_data(sample->source, data.end, end, &data);) {
        data.end = MIN(data.end, data.start + sizeof block);
        source_read(sample->source, data.start, block, data.end - data.start);
        if (!io_write(sample->file, data.start - sample->range.start, block, data.end - data.start))
            return false;
    }
    return true;
}

bool identify_is_ntfs(const uint8_t *boot_sector)
{
    return memcmp(boot_sector + NTFS_NAME, "NTFS", 4) == 0;
}

/* NTFS is believed only once its master file table has been seen, which may lie anywhere. */
static bool add_ntfs_table(const struct sample *sample, const uint8_t *boot)
{
    if (!identify_is_ntfs(boot))
        return true;
    uint64_t stated = boot[NTFS_CLUSTER_SECTORS];
    uint64_t sectors = stated <= 128 ? stated : UINT64_C(1) << (256 - stated) % 32;
    return add_part(sample,
                    load_le64(boot + NTFS_TABLE_CLUSTER) * load_le16(boot + NTFS_SECTOR_SIZE) * sectors,
                    SAMPLE_OF_NTFS_TABLE);
}

/* The backup lies in the sector after the last one that it counts, which is the last of the partition. */
static bool add_ntfs_backup(const struct sample *sample)
{
    uint64_t length = sample->range.end - sample->range.start;
    for (uint64_t unit = SECTOR; unit <= 4 * KIB && unit < length; unit *= 2) {
        uint8_t boot[SECTOR];
        source_read(sample->source, sample->range.end - unit, boot, sizeof boot);
        if (identify_is_ntfs(boot) && load_le64(boot + NTFS_SECTORS) == length / unit - 1)
            return io_write(sample->file, 0, boot, sizeof boot) && add_ntfs_table(sample, boot);
    }
    return true;
}

/*
 * The second group of blocks opens with a backup of the superblock and of the groups' descriptors. It
 * outlives a new format, so it counts only if the first descriptors are still what it says.
 */
static bool add_ext_backup(const struct sample *sample)
{
    for (uint64_t block = EXT_SUPERBLOCK; block <= EXT_LARGEST_BLOCK; block *= 2) {
        uint64_t first = sample->range.start + round_down(EXT_SUPERBLOCK, block);
        uint64_t second = first + CHAR_BIT * block * block;
        uint8_t superblock[EXT_SUPERBLOCK];
        uint8_t places[2][EXT_GROUP_PLACES];
        if (second + 2 * block > sample->range.end)
            break;
        source_read(sample->source, second, superblock, sizeof superblock);
        source_read(sample->source, first + block, places[0], EXT_GROUP_PLACES);
        source_read(sample->source, second + block, places[1], EXT_GROUP_PLACES);
        if (load_le16(superblock + EXT_MAGIC_AT) == EXT_MAGIC && !is_blank(places[0], EXT_GROUP_PLACES) &&
            memcmp(places[0], places[1], EXT_GROUP_PLACES) == 0)
            return io_write(sample->file, EXT_SUPERBLOCK, superblock, sizeof superblock);
    }
    return true;
}

static bool fill(struct sample *sample)
{
    /* The limit on the size of files holds for those in memory too. */
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    (void)getrlimit(RLIMIT_FSIZE, &limit);
    uint64_t length = MIN(sample->range.end - sample->range.start, (uint64_t)limit.rlim_cur);
    sample->range.end = sample->range.start + length;
    uint8_t boot[SECTOR];
    source_read(sample->source, sample->range.start, boot, sizeof boot);
    return ftruncate(sample->file, (off_t)length) == 0 && add_part(sample, 0, SAMPLE_OF_START) &&
           add_part(sample, MAX(SAMPLE_OF_START, length - MIN(length, SAMPLE_OF_END)), SAMPLE_OF_END) &&
           add_ntfs_table(sample, boot);
}

/* These have a signature of two bytes or so, which noise matches far too often. */
static bool is_convincing(const char *type)
{
    static const char *const weak[] = {"minix", "sysv", "xenix", "bfs", "silicon_medley_raid_member"};
    for (size_t i = 0; i < COUNT_OF(weak); i++)
        if (strcmp(type, weak[i]) == 0)
            return false;
    return true;
}

static void probe_close(blkid_probe *probe)
{
    blkid_free_probe(*probe);
}

static const char *probe_sample(struct pool *pool, const struct sample *sample)
{
    CLOSED_BY(probe_close) blkid_probe probe = blkid_new_probe();
    if (!probe)
        out_of_memory();
    char *ours[] = {(char[]){"vfat"}, (char[]){"exfat"}, NULL};
    const char *name = NULL;
    if (blkid_probe_set_device(probe, sample->file, 0, 0) == 0 &&
        blkid_probe_filter_superblocks_type(probe, BLKID_FLTR_NOTIN, ours) == 0 &&
        blkid_do_safeprobe(probe) == 0 && blkid_probe_lookup_value(probe, "TYPE", &name, NULL) == 0 &&
        is_convincing(name))
        return pool_string(pool, name);
    return NULL;
}

enum salvor_status identify_volume(struct pool *pool, struct source *source, struct range range,
                                   const char **type)
{
    DESCRIPTOR(file) = memfd_create("sample", MFD_CLOEXEC);
    struct sample sample = {source, range, file};
    *type = NULL;
    if (file < 0 || !fill(&sample))
        return fail_system("cannot keep a sample of it in memory");
    *type = probe_sample(pool, &sample);
    if (*type)
        return SALVOR_OK;
    if (!add_ext_backup(&sample) || !add_ntfs_backup(&sample))
        return fail_system("cannot keep a sample of it in memory");
    *type = probe_sample(pool, &sample);
    return SALVOR_OK;
}

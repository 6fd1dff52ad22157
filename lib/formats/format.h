/* The volume formats, as far as code that knows none of them must tell them apart. */
#ifndef LIB_FORMATS_FORMAT_H
#define LIB_FORMATS_FORMAT_H

#include "lib/case/inventory.h"

/* How a volume made itself known, weakest first. */
enum found_by {
    FOUND_BY_DEDUCTION, /* by the structures inside it */
    FOUND_BY_BACKUP,    /* by a copy of its header */
    FOUND_BY_HEADER,    /* by its header */
};

extern const struct vocabulary found_by_names;

/* How a volume looks once it has been copied, file by file, to an ordinary folder. */
struct copy_layout {
    const char *folder;  /* the one in its root that holds its data */
    const char *members; /* what people call the files in that folder */
    bool (*is_member)(const char *name);
    bool (*is_companion)(const char *name); /* a file beside that folder, which belongs to it */
};

struct heap;

struct format {
    const char *name;    /* as it is stored and reported */
    bool has_slots;      /* the position of an entry matters, and can be put right */
    bool has_chains;     /* a driver follows one table, where a survey weighs all its copies */
    bool access_is_date; /* it records the day of the last access, and no time */
    /* Whether a file is one that the format keeps for itself, and so is a structure; NULL if none is. */
    bool (*is_bookkeeping)(const struct file *file);
    /* The size in a file's record, which a survey may have corrected; NULL if no survey does. */
    uint64_t (*stated_size)(const struct file *file);
    const struct copy_layout *copy; /* NULL if such a copy is no source */
    /* Where a surveyed volume has its clusters. NULL for a format that cannot mark any as bad. */
    bool (*find_heap)(const struct volume *volume, struct heap *heap);
};

extern const struct format fat_format, fatsl_format, exfat_format, sl5_format, cosmos_format, vstafs_format;
extern const struct format *const formats[];
extern const size_t format_count;

/* NULL if there is no such format. */
const struct format *format_by_name(const char *name);
/* Whether a format gives such names itself, as FAT-SL does. Their extensions say nothing of their content. */
bool format_gives_name(const char *name);

/* The length that a volume's header states. It is more than the volume has if its end has been given away. */
uint64_t format_stated_length(const struct volume *volume);
void format_set_stated_length(struct volume *volume, uint64_t length);

#endif

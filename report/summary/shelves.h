/* Where in the output folder the extracted files are. */
#ifndef REPORT_SUMMARY_SHELVES_H
#define REPORT_SUMMARY_SHELVES_H

#include "lib/case/grades.h"

/* One of the top folders of the output, such as "vol1/deleted/". */
struct shelf {
    const char *folder;
    size_t files;
    size_t good[GENRE_COUNT];    /* of the files that no folder leads to */
    const char *nameless_folder; /* the first, such as "folder-24777/"; or NULL */
};

struct shelves {
    struct shelf *at;
    size_t count;
    size_t capacity;
};

/* Those that files were written to, in the order of the listing. Results belong to `pool`. */
struct shelves shelves_of(struct pool *pool, const salvor_case *found);
/* "3 files that had been deleted" */
const char *shelf_in_words(struct pool *pool, const struct shelf *shelf);

#endif

/* The output folder of a rescue, which stands for the case in it. */
#ifndef CLI_FOLDER_H
#define CLI_FOLDER_H

#include <limits.h>

enum {
    /* For a name within any folder that exists. */
    FOLDER_PATH_SIZE = PATH_MAX + NAME_MAX + 1
};

#define CASE_NAME "case.db"

/* Returns `path`. */
const char *path_in_folder(const char *folder, const char *name, char path[FOLDER_PATH_SIZE]);
/* The case that `operand` stands for: `path` if it is a folder that holds one, and otherwise itself. */
const char *case_behind(const char *operand, char path[FOLDER_PATH_SIZE]);

#endif

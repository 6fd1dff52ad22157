#include "cli/folder.h"

#include <string.h>

#include "lib/salvor.h"

const char *path_in_folder(const char *folder, const char *name, char path[FOLDER_PATH_SIZE])
{
    (void)snprintf(path, FOLDER_PATH_SIZE, "%s%s%s", folder, folder[strlen(folder) - 1] == '/' ? "" : "/",
                   name);
    return path;
}

const char *case_behind(const char *operand, char path[FOLDER_PATH_SIZE])
{
    return salvor_is_case(path_in_folder(operand, CASE_NAME, path)) ? path : operand;
}

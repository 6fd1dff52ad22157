/* Under sudo, what salvor creates belongs to the user who called it. */
#ifndef CLI_SUDO_H
#define CLI_SUDO_H

#include <stdbool.h>

/* False unless this runs as root for another user. */
bool sudo_caller(unsigned *user, unsigned *group);
/* Call it before any thread starts. The process keeps root's access, for the device. */
void sudo_create_as_caller(void);

#endif

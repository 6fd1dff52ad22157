/* The rebuilder of each format. */
#ifndef RECOVER_VOLUMES_FORMATS_H
#define RECOVER_VOLUMES_FORMATS_H

#include "recover/plan/rebuilder.h"

enum salvor_status plan_fat(struct repair *repair);
enum salvor_status plan_fatsl(struct repair *repair);
enum salvor_status plan_exfat(struct repair *repair);
enum salvor_status plan_sl5(struct repair *repair);
enum salvor_status plan_cosmos(struct repair *repair);
enum salvor_status plan_vstafs(struct repair *repair);

#endif

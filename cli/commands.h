/* What each command asks of the library. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli/syntax.h"

enum exit_code run_rescue(const struct request *request);
enum exit_code run_check(const struct request *request);
enum exit_code run_scan(const struct request *request);
enum exit_code run_ls(const struct request *request);
enum exit_code run_extract(const struct request *request);
enum exit_code run_mount(const struct request *request);
enum exit_code run_verify(const struct request *request);
enum exit_code run_carve(const struct request *request);
enum exit_code run_rebuild(const struct request *request);
enum exit_code run_reslot(const struct request *request);
enum exit_code run_undo(const struct request *request);
enum exit_code run_report(const struct request *request);

#endif

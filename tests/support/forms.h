/* Small files put together by their published layouts, with no encoder: specimens, and seeds for fuzzing. */
#ifndef TESTS_SUPPORT_FORMS_H
#define TESTS_SUPPORT_FORMS_H

#include "tests/support/put.h"

/* When every dated one was made: 2021-03-04 05:06:08. */
#define TAKEN INT64_C(1614834368)
#define TAKEN_ON_WINDOWS ((TAKEN + UINT64_C(11644473600)) * 10000000)

struct buffer build_raf(void);
struct buffer build_rw2(void);
struct buffer build_crw(void);
struct buffer build_x3f(void);
struct buffer build_orf(void);
struct buffer build_minolta_photo(void);
struct buffer build_samsung_compact_photo(void);
struct buffer build_htc_photo(void);

struct buffer build_wma(void);
struct buffer build_mxf(void);
struct buffer build_amr(void);
struct buffer build_awb(void);
struct buffer build_bare_jxl(void);
struct buffer build_layered_jxl(void);
struct buffer build_boxed_jxl(void);
struct buffer build_psd(void);
struct buffer build_psb(void);

struct buffer build_doc(void);
struct buffer build_xls(void);
struct buffer build_ppt(void);
struct buffer build_7z(void);
struct buffer build_rar4(void);
struct buffer build_rar5(void);
struct buffer build_rtf(void);
struct buffer build_gpx(void);
struct buffer build_xmp(void);
struct buffer build_srt(void);

/* The JPEG that the cameras' files hold. */
struct buffer build_preview(void);
/* A compound file whose one large stream has this name. A folder in it holds a workbook. */
struct buffer build_compound(const char *name, struct buffer stream, size_t sector_size);

#endif

check_LTLIBRARIES += tests/report/libcases.la
tests_report_libcases_la_SOURCES = tests/report/cases.c tests/report/cases.h

check_PROGRAMS += tests/report/html/make-pages
tests_report_html_make_pages_SOURCES = tests/report/html/make-pages.c
tests_report_html_make_pages_LDADD = tests/report/libcases.la $(BUILDERS_LIBS)
TESTS += tests/report/html/browser.sh
EXTRA_DIST += tests/report/html/browser.sh tests/report/html/browser_test.py

if HAVE_CRITERION
check_PROGRAMS += tests/report/suite
TESTS += tests/report/suite
tests_report_suite_SOURCES = \
	tests/report/documents/dfxml_test.c \
	tests/report/documents/document_test.c \
	tests/report/html/gallery_test.c \
	tests/report/html/thumbnails_test.c \
	tests/report/report_test.c \
	tests/report/summary/verdict_test.c \
	tests/report/terminal/terminal_test.c
tests_report_suite_LDADD = tests/report/libcases.la $(EXPECT_LIBS)
endif

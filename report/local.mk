libcore_la_SOURCES += \
	report/advice.c \
	report/advice.h \
	report/dfxml.c \
	report/document.c \
	report/document.h \
	report/html.c \
	report/json.c \
	report/json.h \
	report/photos/probe.c \
	report/photos/probe.h \
	report/photos/shrink.c \
	report/photos/shrink.h \
	report/photos/thumbnails.c \
	report/photos/thumbnails.h \
	report/report.c \
	report/report.h \
	report/stream.c \
	report/terminal.c \
	report/tree.c \
	report/tree.h \
	report/verdict.c \
	report/verdict.h \
	report/words.c \
	report/words.h \
	report/yaml.c

# The page's scripts become one module, in this order.
page_scripts = \
	$(srcdir)/report/page/common.js \
	$(srcdir)/report/page/table.js \
	$(srcdir)/report/page/details.js \
	$(srcdir)/report/page/files.js \
	$(srcdir)/report/page/map.js \
	$(srcdir)/report/page/volumes.js \
	$(srcdir)/report/page/main.js

BUILT_SOURCES += report/page/page.html.inc report/page/page.css.inc report/page/page.js.inc
CLEANFILES += report/page/page.js
EXTRA_DIST += report/page/page.html report/page/page.css $(page_scripts)

report/page/page.js: $(page_scripts)
	$(AM_V_GEN)$(MKDIR_P) $(@D) && cat $(page_scripts) >$@.new && mv $@.new $@
report/page/page.html.inc: report/page/page.html
	$(EMBED)
report/page/page.css.inc: report/page/page.css
	$(EMBED)
report/page/page.js.inc: report/page/page.js
	$(EMBED)

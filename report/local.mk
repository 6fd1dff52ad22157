libcore_la_SOURCES += \
	report/documents/bodyfile.c \
	report/documents/csv.c \
	report/documents/dfxml.c \
	report/documents/document.c \
	report/documents/document.h \
	report/documents/emitter.c \
	report/documents/emitter.h \
	report/documents/json.c \
	report/documents/json.h \
	report/documents/yaml.c \
	report/html/gallery.c \
	report/html/gallery.h \
	report/html/html.c \
	report/html/preview.c \
	report/html/preview.h \
	report/html/probe.c \
	report/html/probe.h \
	report/html/shrink.c \
	report/html/shrink.h \
	report/html/thumbnails.c \
	report/html/thumbnails.h \
	report/report.c \
	report/report.h \
	report/stream.c \
	report/summary/advice.c \
	report/summary/advice.h \
	report/summary/finds.c \
	report/summary/finds.h \
	report/summary/groups.c \
	report/summary/groups.h \
	report/summary/history.c \
	report/summary/history.h \
	report/summary/shelves.c \
	report/summary/shelves.h \
	report/summary/tally.c \
	report/summary/tally.h \
	report/summary/verdict.c \
	report/summary/verdict.h \
	report/summary/words.c \
	report/summary/words.h \
	report/terminal/slots.c \
	report/terminal/terminal.c

# The page's scripts become one module, in this order.
page_scripts = \
	$(srcdir)/report/html/page/common.js \
	$(srcdir)/report/html/page/table.js \
	$(srcdir)/report/html/page/pictures.js \
	$(srcdir)/report/html/page/details.js \
	$(srcdir)/report/html/page/files.js \
	$(srcdir)/report/html/page/gallery.js \
	$(srcdir)/report/html/page/map.js \
	$(srcdir)/report/html/page/volumes.js \
	$(srcdir)/report/html/page/main.js

BUILT_SOURCES += report/html/page/page.html.inc report/html/page/page.css.inc report/html/page/page.js.inc
CLEANFILES += report/html/page/page.js
EXTRA_DIST += report/html/page/page.html report/html/page/page.css $(page_scripts)

report/html/page/page.js: $(page_scripts)
	$(AM_V_GEN)$(MKDIR_P) $(@D) && cat $(page_scripts) >$@.new && mv $@.new $@
report/html/page/page.html.inc: report/html/page/page.html
	$(EMBED)
report/html/page/page.css.inc: report/html/page/page.css
	$(EMBED)
report/html/page/page.js.inc: report/html/page/page.js
	$(EMBED)

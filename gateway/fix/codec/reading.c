/* Reading, in C. reading.py says what each function does. */

#include "native.h"

enum { BODY_LENGTH = 9, CHECK_SUM = 10, MSG_SEQ_NUM = 34, SENDER = 49, SENDING_TIME = 52, TARGET = 56 };
enum { MAX_COLUMNS = 8, MAX_FIELDS = 256 }; /* of a row */

/* As in tables.py */
enum { OTHER, TEXT, COUNT, DECIMAL, TIMESTAMP };
enum { RULE_KIND, RULE_VALID, RULE_SECTION, RULE_GROUP, RULE_SIZE };
enum { USE_NOTHING, USE_TEXT, USE_CENTS, USE_SIZE, USE_REST };
enum { CELL_RULE, CELL_USE, CELL_COLUMN, CELL_SIZE };
enum { FORM_CELLS, FORM_REQUIRED, FORM_BLANK, FORM_MAKE, FORM_SIZE };
enum { SHAPE_RULES, SHAPE_REQUIRED, SHAPE_FIRST, SHAPE_FORM, SHAPE_SIZE };
enum { EXPECTED_VERSION, EXPECTED_SENDER, EXPECTED_TARGET, EXPECTED_SECOND, EXPECTED_MAX_BODY, EXPECTED_SIZE };

/* Scanning. Each of these moves `at` past what it matches. */

typedef struct {
    const byte *at, *end;
} Scan;

static inline bool is_digit(byte letter) { return '0' <= letter && letter <= '9'; }

static inline bool take(Scan *scan, const char *text) {
    size_t size = strlen(text);
    if ((size_t)(scan->end - scan->at) < size || memcmp(scan->at, text, size)) return false;
    scan->at += size;
    return true;
}

static inline Py_ssize_t take_digits(Scan *scan) {
    const byte *start = scan->at;
    while (scan->at < scan->end && is_digit(*scan->at)) scan->at++;
    return scan->at - start;
}

/* -1 unless it has from one to `most` digits. */
static inline long long take_number(Scan *scan, Py_ssize_t most) {
    const byte *digit = scan->at;
    Py_ssize_t count = take_digits(scan);
    long long number = 0;
    if (count < 1 || count > most) return -1;
    while (digit < scan->at) number = number * 10 + (*digit++ - '0');
    return number;
}

static bool take_pair(Scan *scan, int least, int most) {
    if (scan->end - scan->at < 2 || !is_digit(scan->at[0]) || !is_digit(scan->at[1])) return false;
    int number = (scan->at[0] - '0') * 10 + scan->at[1] - '0';
    scan->at += 2;
    return least <= number && number <= most;
}

static bool take_decimal(Scan *scan) {
    take(scan, "-");
    Py_ssize_t whole = take_digits(scan), fraction = take(scan, ".") ? take_digits(scan) : 0;
    return whole + fraction > 0 && whole <= 40 && fraction <= 40;
}

static bool take_timestamp(Scan *scan) {
    bool date = take_pair(scan, 0, 99) && take_pair(scan, 0, 99) && take_pair(scan, 1, 12) && take_pair(scan, 1, 31);
    bool time = date && take(scan, "-") && take_pair(scan, 0, 23) && take(scan, ":") && take_pair(scan, 0, 59) &&
                take(scan, ":") && take_pair(scan, 0, 60);
    return time && (!take(scan, ".") || take_number(scan, 12) >= 0);
}

/* -1 unless all of it is a plain price. */
static long long read_cents(Scan scan) {
    long long cents = take_number(&scan, 6) * 100;
    if (take(&scan, ".")) {
        const byte *places = scan.at;
        Py_ssize_t count = take_digits(&scan);
        if (count < 1 || count > 10) return -1;
        for (Py_ssize_t at = 2; at < count; at++)
            if (places[at] != '0') return -1;
        cents += (places[0] - '0') * 10 + (count > 1 ? places[1] - '0' : 0);
    }
    return scan.at == scan.end && cents >= 0 ? cents : -1;
}

static long long read_number(Scan scan, Py_ssize_t most) {
    long long number = take_number(&scan, most);
    return scan.at == scan.end ? number : -1;
}

static bool starts_with(Scan scan, PyObject *text) {
    Py_ssize_t size = PyUnicode_GET_LENGTH(text);
    return PyUnicode_KIND(text) == PyUnicode_1BYTE_KIND && scan.end - scan.at >= size &&
           !memcmp(scan.at, PyUnicode_1BYTE_DATA(text), size);
}

static bool equals(Scan scan, PyObject *text) {
    return scan.end - scan.at == PyUnicode_GET_LENGTH(text) && starts_with(scan, text);
}

/* Framing */

typedef struct {
    Scan whole, version, type;
} Message;

static bool find_message(PyObject *bytes, Py_ssize_t at, long long max_body, Message *message) {
    if (at < 0 || at > PyBytes_GET_SIZE(bytes)) return false;
    const byte *data = (const byte *)PyBytes_AS_STRING(bytes), *start = data + at;
    Scan scan = {start, data + PyBytes_GET_SIZE(bytes)};
    if (!take(&scan, "8=FIX.4.") || !(take(&scan, "2") || take(&scan, "4"))) return false;
    message->version = (Scan){start + 2, scan.at};
    long long length = take(&scan, "\x01" "9=") ? take_number(&scan, 9) : -1;
    if (length < 0 || length > max_body || !take(&scan, "\x01")) return false;
    if (length + TRAILER_BYTES > scan.end - scan.at) return false;
    const byte *end = scan.at + length;
    if (!take(&scan, "35=")) return false;
    const byte *type = scan.at;
    while (scan.at < scan.end && scan.at - type < 3 && Py_ISALNUM(*scan.at)) scan.at++;
    message->type = (Scan){type, scan.at};
    if (type == scan.at || !take(&scan, "\x01")) return false;

    byte trailer[TRAILER_BYTES];
    write_trailer(trailer, start, end);
    message->whole = (Scan){start, end + TRAILER_BYTES};
    return end[-1] == SOH && !memcmp(end, trailer, TRAILER_BYTES);
}

static PyObject *as_text(Scan scan) { return latin1(scan.at, scan.end); }

PyObject *whole_message(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 3 || !PyBytes_Check(args[0]))) return NULL;
    Py_ssize_t at = PyLong_AsSsize_t(args[1]);
    long long max_body = PyErr_Occurred() ? 0 : PyLong_AsLongLong(args[2]);
    Message message;
    if (PyErr_Occurred()) return NULL;
    if (!find_message(args[0], at, max_body, &message)) Py_RETURN_NONE;
    return Py_BuildValue("NNN", as_text(message.version), as_text(message.type), as_text(message.whole));
}

/* Fields. From here on, a function that fails with no exception set has declined the message. */

typedef struct {
    Scan rest;
    long tag; /* of the next field: 0 if it has none, or there is no more */
    Scan value;
    long long max_entries;
    PyObject *make;
    PyObject *expected; /* in a run, with `seq` */
    long long seq;
} Reader;

static inline void look_ahead(Reader *reader) {
    Scan scan = reader->rest;
    long long tag = scan.at < scan.end && *scan.at != '0' ? take_number(&scan, 5) : -1;
    const byte *end = tag > 0 && take(&scan, "=") ? memchr(scan.at, SOH, scan.end - scan.at) : NULL;
    reader->tag = end ? (long)tag : 0;
    reader->value = (Scan){scan.at, end};
}

static bool is_valid(PyObject *rule, Scan scan) {
    long kind = PyLong_AsLong(ITEM(rule, RULE_KIND));
    switch (kind) {
    case TEXT:
        return scan.at < scan.end;
    case COUNT:
        return read_number(scan, 18) >= 0;
    case DECIMAL:
        return take_decimal(&scan) && scan.at == scan.end;
    case TIMESTAMP:
        return take_timestamp(&scan) && scan.at == scan.end;
    }
    PyObject *value = kind == OTHER ? as_text(scan) : NULL;
    PyObject *match = value ? PyObject_CallOneArg(ITEM(rule, RULE_VALID), value) : NULL;
    int valid = match ? PyObject_IsTrue(match) : 0;
    Py_XDECREF(match);
    Py_XDECREF(value);
    return valid > 0;
}

/* Moves past the next field, if it keeps to its rule. `section` is that of the field before. */
static bool take_field(Reader *reader, PyObject *rule, long *section) {
    if (wrong_arguments(!is_tuple(rule, RULE_SIZE))) return false;
    long before = *section, tag = reader->tag;
    *section = PyLong_AsLong(ITEM(rule, RULE_SECTION));
    if (*section < before || !is_valid(rule, reader->value)) return false;
    reader->rest.at = reader->value.end + 1;
    look_ahead(reader);
    return tag != CHECK_SUM || reader->rest.at == reader->rest.end;
}

/* Rows */

typedef struct {
    PyObject *columns[MAX_COLUMNS];
    Py_ssize_t width, rest_column;
    Buffer rest;
    long seen[MAX_FIELDS];
    int count;
    unsigned long long seen_bits; /* by tag modulo 64, which saves most searches of `seen` */
} Row;

static bool has_seen(Row *row, long tag) {
    if (row->seen_bits >> (tag & 63) & 1)
        for (int at = 0; at < row->count; at++)
            if (row->seen[at] == tag) return true;
    return false;
}

static bool is_expected(Reader *reader) {
    switch (reader->tag) {
    case MSG_SEQ_NUM:
        return read_number(reader->value, 18) == reader->seq;
    case SENDER:
        return equals(reader->value, ITEM(reader->expected, EXPECTED_SENDER));
    case TARGET:
        return equals(reader->value, ITEM(reader->expected, EXPECTED_TARGET));
    case SENDING_TIME:
        return starts_with(reader->value, ITEM(reader->expected, EXPECTED_SECOND));
    }
    return true;
}

static bool keep(Row *row, PyObject *cell, const byte *field, Scan value) {
    long use = PyLong_AsLong(ITEM(cell, CELL_USE));
    if (use == USE_NOTHING) return true;
    Py_ssize_t column = PyLong_AsSsize_t(ITEM(cell, CELL_COLUMN));
    if (wrong_arguments(use < 0 || column < 0 || column >= row->width)) return false;
    if (use == USE_REST) {
        row->rest_column = column;
        put_bytes(&row->rest, field, value.end + 1 - field);
        return !row->rest.failed;
    }
    long long number = use == USE_CENTS ? read_cents(value) : use == USE_SIZE ? read_number(value, 7) : -1;
    PyObject *kept = use == USE_TEXT ? as_text(value) : number >= 0 ? PyLong_FromLongLong(number) : NULL;
    if (kept) Py_SETREF(row->columns[column], kept);
    return kept;
}

static bool fill_row(Reader *reader, PyObject *form, Row *row) {
    PyObject *cells = ITEM(form, FORM_CELLS), *required = ITEM(form, FORM_REQUIRED);
    long section = 0;
    while (reader->tag && reader->tag < PyTuple_GET_SIZE(cells) && !has_seen(row, reader->tag)) {
        PyObject *cell = ITEM(cells, reader->tag);
        if (cell == Py_None) break;
        if (wrong_arguments(!is_tuple(cell, CELL_SIZE)) || row->count == MAX_FIELDS) return false;
        if (reader->expected && !is_expected(reader)) return false;
        row->seen[row->count++] = reader->tag;
        row->seen_bits |= 1ULL << (reader->tag & 63);
        const byte *field = reader->rest.at;
        Scan value = reader->value;
        if (!take_field(reader, ITEM(cell, CELL_RULE), &section) || !keep(row, cell, field, value)) return false;
    }
    for (Py_ssize_t at = 0; at < PyTuple_GET_SIZE(required); at++)
        if (!has_seen(row, PyLong_AsLong(ITEM(required, at)))) return false;
    if (!row->rest.size) return true;
    PyObject *rest = text_of(&row->rest);
    if (rest) Py_SETREF(row->columns[row->rest_column], rest);
    return rest;
}

static bool is_form(PyObject *form) {
    return is_tuple(form, FORM_SIZE) && PyTuple_Check(ITEM(form, FORM_CELLS)) &&
           PyTuple_Check(ITEM(form, FORM_REQUIRED)) && PyTuple_Check(ITEM(form, FORM_BLANK)) &&
           PyTuple_GET_SIZE(ITEM(form, FORM_BLANK)) <= MAX_COLUMNS;
}

static PyObject *read_row(Reader *reader, PyObject *form) {
    if (wrong_arguments(!is_form(form))) return NULL;
    PyObject *blank = ITEM(form, FORM_BLANK), *make = ITEM(form, FORM_MAKE), *made = NULL;
    Row row;
    row.width = PyTuple_GET_SIZE(blank);
    row.rest_column = row.seen_bits = row.count = 0;
    open_buffer(&row.rest);
    for (Py_ssize_t at = 0; at < row.width; at++) row.columns[at] = Py_NewRef(ITEM(blank, at));
    if (fill_row(reader, form, &row))
        made = make == Py_None ? PyTuple_New(row.width) : PyObject_Vectorcall(make, row.columns, row.width, NULL);
    for (Py_ssize_t at = 0; at < row.width; at++) {
        if (made && make == Py_None) PyTuple_SET_ITEM(made, at, row.columns[at]);
        else Py_DECREF(row.columns[at]);
    }
    close_buffer(&row.rest);
    return made;
}

/* Takes the reference to `item`, which may be NULL. */
static bool add(PyObject *list, PyObject *item) {
    bool added = item && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return added;
}

static bool read_message(Message message, PyObject *forms, Reader *reader, PyObject *texts, PyObject *rows) {
    PyObject *type = equals(message.version, ITEM(reader->expected, EXPECTED_VERSION)) ? as_text(message.type) : NULL;
    PyObject *form = type ? Py_XNewRef(PyDict_GetItemWithError(forms, type)) : NULL;
    reader->rest = message.whole;
    look_ahead(reader);
    PyObject *row = form ? read_row(reader, form) : NULL;
    if (reader->rest.at < reader->rest.end) Py_CLEAR(row);
    Py_XDECREF(form);
    Py_XDECREF(type);
    return add(rows, row) && add(texts, as_text(message.whole));
}

PyObject *read_run(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    bool wrong = count != 6 || !PyBytes_Check(args[0]) || !PyDict_Check(args[3]) || !is_tuple(args[4], EXPECTED_SIZE);
    for (int at = 0; !wrong && at < EXPECTED_MAX_BODY; at++) wrong = !PyUnicode_Check(ITEM(args[4], at));
    if (wrong_arguments(wrong)) return NULL;
    PyObject *numbers[] = {args[1], args[2], args[5], ITEM(args[4], EXPECTED_MAX_BODY)};
    Py_ssize_t at, stop, seq, max_body, *read[] = {&at, &stop, &seq, &max_body};
    for (int each = 0; each < 4; each++)
        if ((*read[each] = PyLong_AsSsize_t(numbers[each])) == -1 && PyErr_Occurred()) return NULL;

    PyObject *texts = PyList_New(0), *rows = PyList_New(0);
    Reader reader = {.expected = args[4], .seq = seq};
    Message message;
    while (texts && rows && at < stop && find_message(args[0], at, max_body, &message) &&
           read_message(message, args[3], &reader, texts, rows)) {
        at += message.whole.end - message.whole.at;
        reader.seq++;
    }
    PyObject *end = PyErr_Occurred() ? NULL : PyLong_FromSsize_t(at);
    PyObject *run = end ? PyTuple_Pack(3, texts, rows, end) : NULL;
    Py_XDECREF(end);
    Py_XDECREF(texts);
    Py_XDECREF(rows);
    return run;
}

/* Dicts */

enum { VALUES, GROUPS, ROWS, PARTS }; /* the arguments of `make` */

static bool is_shape(PyObject *shape) {
    return is_tuple(shape, SHAPE_SIZE) && PyDict_Check(ITEM(shape, SHAPE_RULES)) &&
           PyTuple_Check(ITEM(shape, SHAPE_REQUIRED));
}

static PyObject *read_entry(Reader *reader, PyObject *shape, bool is_message);

static PyObject *read_entries(Reader *reader, PyObject *shape, long long count, bool as_rows) {
    long first = PyLong_AsLong(ITEM(shape, SHAPE_FIRST));
    PyObject *entries = PyErr_Occurred() ? NULL : PyList_New(0);
    while (entries && reader->tag && reader->tag == first)
        if (PyList_GET_SIZE(entries) == count ||
            !add(entries, as_rows ? read_row(reader, ITEM(shape, SHAPE_FORM)) : read_entry(reader, shape, false)))
            Py_CLEAR(entries);
    if (entries && PyList_GET_SIZE(entries) != count) Py_CLEAR(entries);
    return entries;
}

static PyObject *read_rows(Reader *reader, PyObject *shape, long long count) {
    Reader trial = *reader;
    PyObject *rows = ITEM(shape, SHAPE_FORM) == Py_None ? NULL : read_entries(&trial, shape, count, true);
    PyObject *next = rows ? PyLong_FromLong(trial.tag) : NULL;
    if (next && PyDict_Contains(ITEM(shape, SHAPE_RULES), next) == 0) *reader = trial;
    else Py_CLEAR(rows);
    Py_XDECREF(next);
    return rows;
}

static bool read_group(Reader *reader, PyObject *tag, PyObject *shape, long long count, PyObject **parts) {
    if (wrong_arguments(!is_shape(shape)) || count > reader->max_entries) return false;
    if (!parts[ROWS] && (parts[ROWS] = read_rows(reader, shape, count))) return true;
    PyObject *entries = PyErr_Occurred() ? NULL : read_entries(reader, shape, count, false);
    bool good = entries && PyDict_SetItem(parts[GROUPS], tag, entries) == 0;
    Py_XDECREF(entries);
    return good;
}

/* Takes the next field, and its group if it counts one. */
static bool read_field(Reader *reader, PyObject *tag, PyObject *rule, long *section, PyObject **parts) {
    Scan text = reader->value;
    bool kept = reader->tag != BODY_LENGTH && reader->tag != CHECK_SUM;
    PyObject *value = take_field(reader, rule, section) ? latin1(text.at, kept ? text.end : text.at) : NULL;
    bool good = value && PyDict_SetItem(parts[VALUES], tag, value) == 0;
    Py_XDECREF(value);
    if (!good || ITEM(rule, RULE_GROUP) == Py_None) return good;
    return read_group(reader, tag, ITEM(rule, RULE_GROUP), read_number(text, 18), parts);
}

static bool fill_entry(Reader *reader, PyObject *rules, PyObject **parts) {
    long section = 0;
    while (reader->tag) {
        PyObject *tag = PyLong_FromLong(reader->tag);
        PyObject *rule = tag ? Py_XNewRef(PyDict_GetItemWithError(rules, tag)) : NULL;
        bool ends = !rule || PyDict_Contains(parts[VALUES], tag);
        bool good = ends ? !PyErr_Occurred() : read_field(reader, tag, rule, &section, parts);
        Py_XDECREF(rule);
        Py_XDECREF(tag);
        if (ends || !good) return good;
    }
    return true;
}

static PyObject *read_entry(Reader *reader, PyObject *shape, bool is_message) {
    PyObject *required = ITEM(shape, SHAPE_REQUIRED), *parts[PARTS] = {PyDict_New(), PyDict_New(), NULL};
    bool good = parts[VALUES] && parts[GROUPS] && fill_entry(reader, ITEM(shape, SHAPE_RULES), parts);
    good = good && !(is_message && reader->rest.at < reader->rest.end);
    for (Py_ssize_t at = 0; good && at < PyTuple_GET_SIZE(required); at++)
        good = PyDict_Contains(parts[VALUES], ITEM(required, at)) > 0;
    PyObject *entry = good ? PyObject_Vectorcall(reader->make, parts, parts[ROWS] ? PARTS : ROWS, NULL) : NULL;
    for (int at = 0; at < PARTS; at++) Py_XDECREF(parts[at]);
    return entry;
}

PyObject *read_fields(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 4 || !is_shape(args[0]) || !PyUnicode_Check(args[1]))) return NULL;
    if (PyUnicode_KIND(args[1]) != PyUnicode_1BYTE_KIND) Py_RETURN_NONE;
    const byte *text = PyUnicode_1BYTE_DATA(args[1]);
    Reader reader = {.rest = {text, text + PyUnicode_GET_LENGTH(args[1])}, .make = args[3]};
    reader.max_entries = PyLong_AsLongLong(args[2]);
    if (PyErr_Occurred()) return NULL;
    look_ahead(&reader);
    PyObject *message = read_entry(&reader, args[0], true);
    return message || PyErr_Occurred() ? message : Py_NewRef(Py_None);
}

PyObject *pick(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 2 || !PyDict_Check(args[0]) || !PyTuple_Check(args[1]))) return NULL;
    PyObject *row = PyTuple_New(PyTuple_GET_SIZE(args[1]));
    for (Py_ssize_t at = 0; row && at < PyTuple_GET_SIZE(args[1]); at++) {
        PyObject *value = Py_XNewRef(PyDict_GetItemWithError(args[0], ITEM(args[1], at)));
        if (!value && !PyErr_Occurred()) value = PyUnicode_New(0, 0);
        if (value) PyTuple_SET_ITEM(row, at, value);
        else Py_CLEAR(row);
    }
    return row;
}

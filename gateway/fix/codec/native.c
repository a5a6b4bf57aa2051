/* The codec in C. plain.py says what each function does. Nothing here keeps state between calls. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <string.h>

#define SOH '\x01'
#define TRAILER_BYTES 7

enum { BODY_LENGTH = 9, CHECK_SUM = 10 };
enum { OTHER, TEXT, COUNT, DECIMAL, TIMESTAMP, CHOICE };                           /* plain.Kind */
enum { RULE_KIND, RULE_CHOICES, RULE_VALID, RULE_SECTION, RULE_GROUP, RULE_SIZE }; /* plain.Rule */
enum { SHAPE_RULES, SHAPE_REQUIRED, SHAPE_FIRST, SHAPE_SIZE };                     /* plain.Shape */

typedef unsigned char byte;

static bool wrong_arguments(bool wrong) {
    if (wrong) PyErr_SetString(PyExc_TypeError, "wrong arguments: see plain.py");
    return wrong;
}

static bool is_tuple(PyObject *object, Py_ssize_t size) {
    return PyTuple_Check(object) && PyTuple_GET_SIZE(object) == size;
}

static PyObject *latin1(const byte *start, const byte *end) {
    return PyUnicode_DecodeLatin1((const char *)start, end - start, NULL);
}

static void write_trailer(byte *to, const byte *start, const byte *end) {
    unsigned sum = 0;
    while (start < end) sum += *start++;
    sum %= 256;
    const byte trailer[] = {'1', '0', '=', '0' + sum / 100, '0' + sum / 10 % 10, '0' + sum % 10, SOH};
    memcpy(to, trailer, TRAILER_BYTES);
}

/* Scanning. Each of these moves `at` past what it matches. */

typedef struct {
    const byte *at, *end;
} Scan;

static bool take(Scan *scan, const char *text) {
    size_t size = strlen(text);
    if ((size_t)(scan->end - scan->at) < size || memcmp(scan->at, text, size)) return false;
    scan->at += size;
    return true;
}

static Py_ssize_t take_digits(Scan *scan) {
    const byte *start = scan->at;
    while (scan->at < scan->end && Py_ISDIGIT(*scan->at)) scan->at++;
    return scan->at - start;
}

/* -1 unless it has from one to `most` digits. */
static long long take_number(Scan *scan, Py_ssize_t most) {
    const byte *digit = scan->at;
    Py_ssize_t count = take_digits(scan);
    long long number = 0;
    if (count < 1 || count > most) return -1;
    while (digit < scan->at) number = number * 10 + (*digit++ - '0');
    return number;
}

static bool take_pair(Scan *scan, int least, int most) {
    if (scan->end - scan->at < 2 || !Py_ISDIGIT(scan->at[0]) || !Py_ISDIGIT(scan->at[1])) return false;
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

/* Framing */

static PyObject *whole_message(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 3 || !PyBytes_Check(args[0]))) return NULL;
    Py_ssize_t at = PyLong_AsSsize_t(args[1]), size = PyBytes_GET_SIZE(args[0]);
    if (PyErr_Occurred()) return NULL;
    long long max_body = PyLong_AsLongLong(args[2]);
    if (PyErr_Occurred()) return NULL;
    if (at < 0 || at > size) Py_RETURN_NONE;

    const byte *data = (const byte *)PyBytes_AS_STRING(args[0]), *start = data + at;
    Scan scan = {start, data + size};
    if (!take(&scan, "8=FIX.4.") || !(take(&scan, "2") || take(&scan, "4"))) Py_RETURN_NONE;
    const byte *version_end = scan.at;
    long long length = take(&scan, "\x01" "9=") ? take_number(&scan, 9) : -1;
    if (length < 0 || length > max_body || !take(&scan, "\x01")) Py_RETURN_NONE;
    if (length + TRAILER_BYTES > scan.end - scan.at) Py_RETURN_NONE;
    const byte *end = scan.at + length;
    if (!take(&scan, "35=")) Py_RETURN_NONE;
    const byte *type = scan.at;
    while (scan.at < scan.end && scan.at - type < 3 && Py_ISALNUM(*scan.at)) scan.at++;
    const byte *type_end = scan.at;
    if (type == type_end || !take(&scan, "\x01")) Py_RETURN_NONE;

    byte trailer[TRAILER_BYTES];
    write_trailer(trailer, start, end);
    if (end[-1] != SOH || memcmp(end, trailer, TRAILER_BYTES)) Py_RETURN_NONE;
    return Py_BuildValue(
        "NNN", latin1(start + 2, version_end), latin1(type, type_end), latin1(start, end + TRAILER_BYTES));
}

/* Reading. A function that returns NULL with no exception set has declined the message. */

typedef struct {
    Scan rest;
    long tag; /* of the next field: 0 if it has none, or there is no more */
    Scan value;
    long long max_entries;
    PyObject *make;
} Reader;

static void look_ahead(Reader *reader) {
    Scan scan = reader->rest;
    long long tag = scan.at < scan.end && *scan.at != '0' ? take_number(&scan, 5) : -1;
    const byte *end = tag > 0 && take(&scan, "=") ? memchr(scan.at, SOH, scan.end - scan.at) : NULL;
    reader->tag = end ? (long)tag : 0;
    reader->value = (Scan){scan.at, end};
}

/* 1 if the value keeps to the rule, 0 if not, and -1 with an exception. */
static int is_valid(PyObject *rule, Scan scan, PyObject *value) {
    switch (PyLong_AsLong(PyTuple_GET_ITEM(rule, RULE_KIND))) {
    case TEXT:
        return scan.at < scan.end;
    case COUNT:
        return take_number(&scan, 18) >= 0 && scan.at == scan.end;
    case DECIMAL:
        return take_decimal(&scan) && scan.at == scan.end;
    case TIMESTAMP:
        return take_timestamp(&scan) && scan.at == scan.end;
    case CHOICE:
        return PySet_Contains(PyTuple_GET_ITEM(rule, RULE_CHOICES), value);
    case OTHER:
        break;
    default:
        return PyErr_Occurred() ? -1 : 0;
    }
    PyObject *match = PyObject_CallOneArg(PyTuple_GET_ITEM(rule, RULE_VALID), value);
    int valid = match ? PyObject_IsTrue(match) : -1;
    Py_XDECREF(match);
    return valid;
}

static bool is_shape(PyObject *shape) {
    return is_tuple(shape, SHAPE_SIZE) && PyDict_Check(PyTuple_GET_ITEM(shape, SHAPE_RULES)) &&
           PyTuple_Check(PyTuple_GET_ITEM(shape, SHAPE_REQUIRED));
}

static PyObject *read_entry(Reader *reader, PyObject *shape, bool is_message);

static PyObject *read_group(Reader *reader, PyObject *shape, long long count) {
    if (wrong_arguments(!is_shape(shape)) || count > reader->max_entries) return NULL;
    long first = PyLong_AsLong(PyTuple_GET_ITEM(shape, SHAPE_FIRST));
    PyObject *entries = PyErr_Occurred() ? NULL : PyList_New(0);
    while (entries && reader->tag == first) {
        PyObject *entry = PyList_GET_SIZE(entries) < count ? read_entry(reader, shape, false) : NULL;
        if (!entry || PyList_Append(entries, entry) < 0) Py_CLEAR(entries);
        Py_XDECREF(entry);
    }
    if (entries && PyList_GET_SIZE(entries) != count) Py_CLEAR(entries);
    return entries;
}

/* Takes the next field, and its group if it counts one. */
static bool read_field(Reader *reader, PyObject *tag, PyObject *rule, PyObject *values, PyObject *groups) {
    long number = reader->tag;
    Scan text = reader->value;
    reader->rest.at = text.end + 1;
    look_ahead(reader);
    if (number == CHECK_SUM && reader->rest.at < reader->rest.end) return false;

    PyObject *value = latin1(text.at, text.end), *shape = PyTuple_GET_ITEM(rule, RULE_GROUP);
    bool good = value && is_valid(rule, text, value) > 0;
    if (good && (number == BODY_LENGTH || number == CHECK_SUM)) Py_SETREF(value, latin1(text.at, text.at));
    good = good && value && PyDict_SetItem(values, tag, value) == 0;
    Py_XDECREF(value);
    if (!good || shape == Py_None) return good;

    PyObject *entries = read_group(reader, shape, take_number(&text, 18));
    good = entries && PyDict_SetItem(groups, tag, entries) == 0;
    Py_XDECREF(entries);
    return good;
}

static bool read_run(Reader *reader, PyObject *rules, PyObject *values, PyObject *groups) {
    long section = 0;
    while (reader->tag) {
        PyObject *tag = PyLong_FromLong(reader->tag);
        PyObject *rule = tag ? PyDict_GetItemWithError(rules, tag) : NULL;
        if (!rule || PyDict_Contains(values, tag)) {
            Py_XDECREF(tag);
            return !PyErr_Occurred();
        }
        long before = section;
        Py_INCREF(rule);
        section = wrong_arguments(!is_tuple(rule, RULE_SIZE)) ? -1 : PyLong_AsLong(PyTuple_GET_ITEM(rule, RULE_SECTION));
        bool good = section >= before && read_field(reader, tag, rule, values, groups);
        Py_DECREF(rule);
        Py_DECREF(tag);
        if (!good) return false;
    }
    return true;
}

static PyObject *read_entry(Reader *reader, PyObject *shape, bool is_message) {
    PyObject *required = PyTuple_GET_ITEM(shape, SHAPE_REQUIRED), *parts[] = {PyDict_New(), PyDict_New()};
    bool good = parts[0] && parts[1] && read_run(reader, PyTuple_GET_ITEM(shape, SHAPE_RULES), parts[0], parts[1]);
    good = good && !(is_message && reader->rest.at < reader->rest.end);
    for (Py_ssize_t at = 0; good && at < PyTuple_GET_SIZE(required); at++)
        good = PyDict_Contains(parts[0], PyTuple_GET_ITEM(required, at)) > 0;
    PyObject *entry = good ? PyObject_Vectorcall(reader->make, parts, 2, NULL) : NULL;
    Py_XDECREF(parts[0]);
    Py_XDECREF(parts[1]);
    return entry;
}

static PyObject *read_fields(PyObject *self, PyObject *const *args, Py_ssize_t count) {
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

static PyObject *pick(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 2 || !PyDict_Check(args[0]) || !PyTuple_Check(args[1]))) return NULL;
    PyObject *row = PyTuple_New(PyTuple_GET_SIZE(args[1]));
    for (Py_ssize_t at = 0; row && at < PyTuple_GET_SIZE(args[1]); at++) {
        PyObject *value = Py_XNewRef(PyDict_GetItemWithError(args[0], PyTuple_GET_ITEM(args[1], at)));
        if (!value && !PyErr_Occurred()) value = PyUnicode_New(0, 0);
        if (value) PyTuple_SET_ITEM(row, at, value);
        else Py_CLEAR(row);
    }
    return row;
}

/* Writing. After a failure, with its exception set, a buffer takes nothing more. */

typedef struct {
    byte *data;
    size_t size, room;
    bool failed;
    byte small[1024];
} Buffer;

static void open_buffer(Buffer *buffer) {
    buffer->data = buffer->small;
    buffer->size = 0;
    buffer->room = sizeof buffer->small;
    buffer->failed = false;
}

static void close_buffer(Buffer *buffer) {
    if (buffer->data != buffer->small) PyMem_Free(buffer->data);
}

/* Where to write the next `size` bytes, or NULL. */
static byte *extend(Buffer *buffer, size_t size) {
    if (!buffer->failed && size > buffer->room - buffer->size) {
        size_t room = 2 * (buffer->size + size);
        byte *larger = PyMem_Malloc(room);
        if (!larger) {
            PyErr_NoMemory();
            buffer->failed = true;
            return NULL;
        }
        memcpy(larger, buffer->data, buffer->size);
        close_buffer(buffer);
        buffer->data = larger;
        buffer->room = room;
    }
    if (buffer->failed) return NULL;
    buffer->size += size;
    return buffer->data + buffer->size - size;
}

static void put_bytes(Buffer *buffer, const void *bytes, size_t size) {
    byte *to = extend(buffer, size);
    if (to) memcpy(to, bytes, size);
}

static void put(Buffer *buffer, const char *text) { put_bytes(buffer, text, strlen(text)); }

/* As Latin-1, with "?" for what that lacks. */
static void put_text(Buffer *buffer, PyObject *text) {
    if (buffer->failed || (buffer->failed = wrong_arguments(!PyUnicode_Check(text)))) return;
    Py_ssize_t size = PyUnicode_GET_LENGTH(text);
    if (PyUnicode_KIND(text) == PyUnicode_1BYTE_KIND) {
        put_bytes(buffer, PyUnicode_1BYTE_DATA(text), size);
        return;
    }
    byte *to = extend(buffer, size);
    for (Py_ssize_t at = 0; to && at < size; at++) {
        Py_UCS4 letter = PyUnicode_READ_CHAR(text, at);
        to[at] = letter > 255 ? '?' : (byte)letter;
    }
}

static void put_digits(Buffer *buffer, unsigned long long number, int least) {
    byte digits[20], *end = digits + sizeof digits, *at = end;
    for (; number || end - at < least; number /= 10) *--at = '0' + number % 10;
    put_bytes(buffer, at, end - at);
}

static unsigned long long size_of(long long number) {
    return number < 0 ? 0 - (unsigned long long)number : (unsigned long long)number;
}

static void put_number(Buffer *buffer, const char *before, long long number) {
    put(buffer, before);
    put(buffer, number < 0 ? "-" : "");
    put_digits(buffer, size_of(number), 1);
}

/* `cents` over `quantity`, in dollars, to six places at most and two at least. */
static void put_price(Buffer *buffer, long long cents, unsigned long long quantity) {
    unsigned long long whole = size_of(cents) / quantity, rest = size_of(cents) % quantity;
    unsigned long long millionths = whole % 100 * 10000 + (rest * 20000 + quantity) / (2 * quantity);
    unsigned long long dollars = whole / 100 + millionths / 1000000, fraction = millionths % 1000000;
    int places = 6;
    for (; places > 2 && fraction % 10 == 0; places--) fraction /= 10;
    put(buffer, cents < 0 && (dollars || fraction) ? "-" : "");
    put_digits(buffer, dollars, 1);
    put(buffer, ".");
    put_digits(buffer, fraction, places);
}

enum { ID, QUANTITY, PRICE, LEAVES, FILLED, VALUE, NUMBERS, SIDE = NUMBERS, TYPE, TIF, WORDS, CLIENT_ID = WORDS, NAMES };
static const char *const SPELLINGS[NAMES] = {
    "id", "quantity", "price", "leaves", "filled", "value", "side", "order_type", "tif", "client_id"};
static PyObject *names[NAMES];

static void put_report(Buffer *buffer, PyObject *const *args, long long *numbers, PyObject **fields) {
    put_text(buffer, args[2]);
    put_number(buffer, "37=", numbers[ID]);
    put(buffer, "\x01" "11=");
    size_t start = buffer->size;
    put_text(buffer, fields[CLIENT_ID]);
    put(buffer, buffer->size == start ? "NONE" : "");
    for (size_t at = start; at < buffer->size; at++)
        if (buffer->data[at] == SOH) buffer->data[at] = '?';
    put(buffer, "\x01");
    put_text(buffer, args[3]);
    put(buffer, "54=");
    put_text(buffer, fields[SIDE]);
    put_number(buffer, "\x01" "38=", numbers[QUANTITY]);
    put(buffer, "\x01" "40=");
    put_text(buffer, fields[TYPE]);
    byte type = buffer->data[buffer->size ? buffer->size - 1 : 0];
    if (!buffer->failed && (type == '2' || type == '4')) { /* limit, or stop-limit */
        put(buffer, "\x01" "44=");
        put_price(buffer, numbers[PRICE], 1);
    }
    put(buffer, "\x01" "59=");
    put_text(buffer, fields[TIF]);
    put_number(buffer, "\x01" "151=", numbers[LEAVES]);
    put_number(buffer, "\x01" "14=", numbers[FILLED]);
    put(buffer, "\x01" "6=");
    if (numbers[FILLED] > 0) put_price(buffer, numbers[VALUE], (unsigned long long)numbers[FILLED]);
    else put(buffer, "0");
    put(buffer, "\x01");
    put_text(buffer, args[4]);
}

static PyObject *write_report(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 5)) return NULL;
    PyObject *fields[NAMES] = {NULL}, *report = NULL;
    long long numbers[NUMBERS];
    bool good = true;
    for (int at = 0; good && at < NAMES; at++) {
        fields[at] = PyObject_GetAttr(args[0], names[at]);
        if (fields[at] && at < NUMBERS) numbers[at] = PyLong_AsLongLong(fields[at]);
        else if (fields[at] && at < WORDS) Py_SETREF(fields[at], PyObject_GetItem(args[1], fields[at]));
        good = !PyErr_Occurred();
    }
    if (good) {
        Buffer buffer;
        open_buffer(&buffer);
        put_report(&buffer, args, numbers, fields);
        if (!buffer.failed) report = latin1(buffer.data, buffer.data + buffer.size);
        close_buffer(&buffer);
    }
    for (int at = 0; at < NAMES; at++) Py_XDECREF(fields[at]);
    return report;
}

static PyObject *frame(PyObject *version, long long seq, PyObject *header, PyObject *message) {
    if (wrong_arguments(!is_tuple(message, 2))) return NULL;
    Buffer head, body;
    open_buffer(&head);
    open_buffer(&body);
    put(&body, "35=");
    put_text(&body, PyTuple_GET_ITEM(message, 0));
    put_number(&body, "\x01" "34=", seq);
    put(&body, "\x01");
    put_text(&body, header);
    put_text(&body, PyTuple_GET_ITEM(message, 1));
    head.failed = body.failed;
    put(&head, "8=");
    put_text(&head, version);
    put_number(&head, "\x01" "9=", (long long)body.size);
    put(&head, "\x01");

    size_t size = head.size + body.size;
    PyObject *framed = head.failed ? NULL : PyBytes_FromStringAndSize(NULL, size + TRAILER_BYTES);
    if (framed) {
        byte *to = (byte *)PyBytes_AS_STRING(framed);
        memcpy(to, head.data, head.size);
        memcpy(to + head.size, body.data, body.size);
        write_trailer(to + size, to, to + size);
    }
    close_buffer(&head);
    close_buffer(&body);
    return framed;
}

static PyObject *frame_run(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 4 || !PyList_Check(args[3]))) return NULL;
    unsigned long long first = PyLong_AsUnsignedLongLong(args[1]);
    Py_ssize_t size = PyList_GET_SIZE(args[3]);
    PyObject *run = PyErr_Occurred() ? NULL : PyList_New(size);
    for (Py_ssize_t at = 0; run && at < size; at++) {
        PyObject *message = PyList_GetItem(args[3], at);
        PyObject *framed = message ? frame(args[0], (long long)(first + at), args[2], message) : NULL;
        if (framed) PyList_SET_ITEM(run, at, framed);
        else Py_CLEAR(run);
    }
    return run;
}

#define FUNCTION(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

static PyMethodDef functions[] = {
    FUNCTION(whole_message), FUNCTION(read_fields), FUNCTION(pick), FUNCTION(write_report), FUNCTION(frame_run),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "native", .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit_native(void) {
    for (int at = 0; at < NAMES; at++)
        if (!(names[at] = PyUnicode_InternFromString(SPELLINGS[at]))) return NULL;
    return PyModule_Create(&module);
}

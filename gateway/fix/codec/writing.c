/* Writing, in C. writing.py says what each function does. */

#include "native.h"
#include <structmember.h>

enum { LONGEST_SERIES = 21 }; /* a longer symbol is a strategy's */

/* As in tables.py */
enum { NEW, CANCELLED, EXPIRED, REPLACED_NEW, REPLACED_PARTIAL, REPLACED_FILLED, FILL, ADDED = 8, REMOVED = 10 };
enum { OUTCOMES = 12 };
enum { DESK_OUTBOX, DESK_WAKE, DESK_HEADINGS, DESK_CAPACITIES, DESK_SIZE };
enum { OFFICE_READERS, OFFICE_CODES, OFFICE_TRANSACT_TIME, OFFICE_PUBLISH, OFFICE_SIZE };

/* Orders and events keep their fields in slots, whose places are looked up once. */

enum { ID, MEMBER, CLIENT_ID, SERIES, SIDE, PRICE, QUANTITY, LEAVES, CAPACITY, TIF, KIND, FILLED, VALUE, ECHOED,
       AUCTION, ENDED, ORDER_TYPE, INSTRUCTIONS, MOST_FIELDS };
enum { TIME, ORDER, REASON, REQUEST_ID, ORIGINAL_ID = REASON };
enum { TRADE_ID = 1, TRADE_PRICE, TRADE_QUANTITY, TRADE_MECHANISM, TRADE_REASON, TRADE_INCOMING, TRADE_RESTING };

typedef struct {
    const char *module, *name, *fields[MOST_FIELDS];
    PyTypeObject *type;
    Py_ssize_t offsets[MOST_FIELDS];
} Class;

static Class Order = {"exchange.order", "Order",
    .fields = {"id", "member", "client_id", "series", "side", "price", "quantity", "leaves", "capacity", "tif", "kind",
               "filled", "value", "echoed", "auction", "ended", "order_type", "instructions"}};
static Class Accepted = {"exchange.events", "Accepted", .fields = {"time", "order"}};
static Class Replaced = {"exchange.events", "Replaced", .fields = {"time", "order", "original_id"}};
static Class Cancelled = {"exchange.events", "Cancelled", .fields = {"time", "order", "reason", "request_id"}};
static Class Trade = {"exchange.events", "Trade",
    .fields = {"time", "id", "price", "quantity", "mechanism", "reason", "incoming", "resting"}};
static Class Top = {"exchange.events", .name = "Top"}, Quoted = {"exchange.events", .name = "Quoted"};
static PyObject *desk_name, *report_type;

static bool find_class(Class *class) {
    PyObject *module = PyImport_ImportModule(class->module);
    class->type = module ? (PyTypeObject *)PyObject_GetAttrString(module, class->name) : NULL;
    Py_XDECREF(module);
    for (int at = 0; class->type && at < MOST_FIELDS && class->fields[at]; at++) {
        PyObject *slot = PyObject_GetAttrString((PyObject *)class->type, class->fields[at]);
        bool is_slot = slot && Py_IS_TYPE(slot, &PyMemberDescr_Type) &&
                       ((PyMemberDescrObject *)slot)->d_member->type == T_OBJECT_EX;
        if (is_slot) class->offsets[at] = ((PyMemberDescrObject *)slot)->d_member->offset;
        else PyErr_Format(PyExc_ImportError, "%s.%s is not a slot", class->name, class->fields[at]);
        Py_XDECREF(slot);
        if (!is_slot) return false;
    }
    return class->type;
}

bool prepare_writing(void) {
    Class *classes[] = {&Order, &Accepted, &Replaced, &Cancelled, &Trade, &Top, &Quoted};
    for (size_t at = 0; at < Py_ARRAY_LENGTH(classes); at++)
        if (!find_class(classes[at])) return false;
    return (desk_name = PyUnicode_InternFromString("desk")) && (report_type = PyUnicode_FromString("8"));
}

/* Borrowed. None stands for a field that was deleted. */
static inline PyObject *get(Class *class, PyObject *object, int field) {
    PyObject *value = *(PyObject **)((char *)object + class->offsets[field]);
    return value ? value : Py_None;
}

static inline bool is_word(PyObject *text, const char *word) {
    return PyUnicode_Check(text) && PyUnicode_IS_ASCII(text) && (size_t)PyUnicode_GET_LENGTH(text) == strlen(word) &&
           !memcmp(PyUnicode_1BYTE_DATA(text), word, strlen(word));
}

/* Values */

static inline void put(Buffer *buffer, const char *text) { put_bytes(buffer, text, strlen(text)); }

static bool check(Buffer *buffer, bool wrong) {
    buffer->failed = buffer->failed || wrong_arguments(wrong);
    return !buffer->failed;
}

/* As Latin-1, with "?" for what that lacks. */
static void put_text(Buffer *buffer, PyObject *text) {
    if (!check(buffer, !text || !PyUnicode_Check(text))) return;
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

/* The same, for text that did not come over FIX, and so may hold SOH. */
static void put_clean(Buffer *buffer, PyObject *text) {
    size_t start = buffer->size;
    put_text(buffer, text);
    for (byte *at = buffer->data + start, *end = buffer->data + buffer->size; at < end; at++)
        if (*at == SOH) *at = '?';
}

static void put_code(Buffer *buffer, PyObject *codes, PyObject *word) {
    if (check(buffer, !PyDict_Check(codes) || !PyUnicode_CheckExact(word))) put_text(buffer, PyDict_GetItem(codes, word));
}

static long long number_of(Buffer *buffer, PyObject *number) {
    int overflow = 0;
    long long value = check(buffer, !PyLong_Check(number)) ? PyLong_AsLongLongAndOverflow(number, &overflow) : 0;
    return check(buffer, overflow) ? value : 0;
}

static void put_digits(Buffer *buffer, unsigned long long number, int least) {
    int count = 1;
    for (unsigned long long rest = number / 10; rest || count < least; rest /= 10) count++;
    byte *to = extend(buffer, count);
    for (; to && count; number /= 10) to[--count] = '0' + number % 10;
}

static unsigned long long size_of(long long number) {
    return number < 0 ? 0 - (unsigned long long)number : (unsigned long long)number;
}

static inline void put_number(Buffer *buffer, const char *before, long long number) {
    put(buffer, before);
    if (number < 0) put(buffer, "-");
    put_digits(buffer, size_of(number), 1);
}

/* `cents` over `quantity`, in dollars, to six places at most and two at least. */
static void put_price(Buffer *buffer, long long cents, unsigned long long quantity) {
    unsigned long long whole = size_of(cents) / quantity, rest = size_of(cents) % quantity;
    unsigned long long millionths = whole % 100 * 10000 + (rest * 20000 + quantity) / (2 * quantity);
    unsigned long long dollars = whole / 100 + millionths / 1000000, fraction = millionths % 1000000;
    int places = 6;
    for (; places > 2 && fraction % 10 == 0; places--) fraction /= 10;
    if (cents < 0 && (dollars || fraction)) put(buffer, "-");
    put_digits(buffer, dollars, 1);
    put(buffer, ".");
    put_digits(buffer, fraction, places);
}

/* One report. The caller writes what comes before each of these two parts. */

static void put_ids(Buffer *buffer, PyObject *order) {
    put_number(buffer, "37=", number_of(buffer, get(&Order, order, ID)));
    put(buffer, "\x01" "11=");
    size_t start = buffer->size;
    put_clean(buffer, get(&Order, order, CLIENT_ID));
    if (buffer->size == start) put(buffer, "NONE");
    put(buffer, "\x01");
}

static void put_terms(Buffer *buffer, PyObject *order, PyObject *codes) {
    PyObject *type = get(&Order, order, ORDER_TYPE);
    long long filled = number_of(buffer, get(&Order, order, FILLED));
    put(buffer, "54=");
    put_code(buffer, codes, get(&Order, order, SIDE));
    put_number(buffer, "\x01" "38=", number_of(buffer, get(&Order, order, QUANTITY)));
    put(buffer, "\x01" "40=");
    put_code(buffer, codes, type);
    if (!is_word(type, "market") && !is_word(type, "stop")) {
        put(buffer, "\x01" "44=");
        put_price(buffer, number_of(buffer, get(&Order, order, PRICE)), 1);
    }
    put(buffer, "\x01" "59=");
    put_code(buffer, codes, get(&Order, order, TIF));
    put_number(buffer, "\x01" "151=", number_of(buffer, get(&Order, order, LEAVES)));
    put_number(buffer, "\x01" "14=", filled);
    put(buffer, "\x01" "6=");
    if (filled > 0) put_price(buffer, number_of(buffer, get(&Order, order, VALUE)), (unsigned long long)filled);
    else put(buffer, "0");
    put(buffer, "\x01");
}

PyObject *write_report(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 5 || !Py_IS_TYPE(args[0], Order.type))) return NULL;
    Buffer buffer;
    open_buffer(&buffer);
    put_text(&buffer, args[2]);
    put_ids(&buffer, args[0]);
    put_text(&buffer, args[3]);
    put_terms(&buffer, args[0], args[1]);
    put_text(&buffer, args[4]);
    PyObject *report = text_of(&buffer);
    close_buffer(&buffer);
    return report;
}

/* The reports of many events. A function here returns false with an exception set. */

typedef struct {
    PyObject *office;
    long long last_id;
    Buffer details;
    /* The last of each that was asked for, since the next is usually the same. */
    PyObject *time, *time_field, *member, *desk;
} Writer;

static void put_time(Writer *writer, PyObject *time) {
    if (time != writer->time && !writer->details.failed) {
        Py_XSETREF(writer->time, Py_NewRef(time));
        Py_XSETREF(writer->time_field, PyObject_CallOneArg(ITEM(writer->office, OFFICE_TRANSACT_TIME), time));
        writer->details.failed = !writer->time_field;
    }
    put_text(&writer->details, writer->time_field);
}

/* Borrowed, and None if the member has none. */
static PyObject *desk_of(Writer *writer, PyObject *member) {
    if (member == writer->member) return writer->desk;
    Py_XSETREF(writer->member, Py_NewRef(member));
    PyObject *reader = Py_XNewRef(PyDict_GetItemWithError(ITEM(writer->office, OFFICE_READERS), member));
    Py_XSETREF(writer->desk, reader ? PyObject_GetAttr(reader, desk_name) : PyErr_Occurred() ? NULL : Py_NewRef(Py_None));
    Py_XDECREF(reader);
    return writer->desk;
}

static bool has_more(PyObject *order) {
    PyObject *series = get(&Order, order, SERIES);
    return !is_word(get(&Order, order, ECHOED), "") || PyObject_Not(get(&Order, order, AUCTION)) != 1 ||
           get(&Order, order, INSTRUCTIONS) != Py_None || !PyUnicode_Check(series) ||
           PyUnicode_GET_LENGTH(series) > LONGEST_SERIES;
}

/* Takes the reference to `result`, which may be NULL. */
static bool succeeded(PyObject *result) {
    Py_XDECREF(result);
    return result;
}

static bool post(Writer *writer, PyObject *desk, PyObject *order, int outcome) {
    if (wrong_arguments(!is_tuple(desk, DESK_SIZE) || !PyList_Check(ITEM(desk, DESK_OUTBOX)) ||
                        !is_tuple(ITEM(desk, DESK_HEADINGS), OUTCOMES)))
        return false;
    Buffer buffer;
    open_buffer(&buffer);
    put_ids(&buffer, order);
    put_text(&buffer, ITEM(ITEM(desk, DESK_HEADINGS), outcome));
    put(&buffer, "55=");
    put_text(&buffer, get(&Order, order, SERIES));
    put(&buffer, "\x01");
    put_code(&buffer, ITEM(desk, DESK_CAPACITIES), get(&Order, order, CAPACITY));
    put_terms(&buffer, order, ITEM(writer->office, OFFICE_CODES));
    put_bytes(&buffer, writer->details.data, writer->details.size);
    PyObject *body = text_of(&buffer), *outbox = ITEM(desk, DESK_OUTBOX);
    PyObject *message = body ? PyTuple_Pack(2, report_type, body) : NULL;
    close_buffer(&buffer);
    bool good = message && (PyList_GET_SIZE(outbox) || succeeded(PyObject_CallNoArgs(ITEM(desk, DESK_WAKE)))) &&
                PyList_Append(outbox, message) == 0;
    Py_XDECREF(body);
    Py_XDECREF(message);
    return good;
}

static bool report(Writer *writer, PyObject *order, int outcome) {
    PyObject *desk = writer->details.failed ? NULL : desk_of(writer, get(&Order, order, MEMBER));
    if (!desk) return false;
    if (desk != Py_None && !has_more(order)) return post(writer, desk, order, outcome);
    PyObject *publish = ITEM(writer->office, OFFICE_PUBLISH);
    return succeeded(PyObject_CallFunction(publish, "OiN", order, outcome, text_of(&writer->details)));
}

static bool report_cancel(Writer *writer, PyObject *event, PyObject *order) {
    Buffer *details = &writer->details;
    PyObject *request_id = get(&Cancelled, event, REQUEST_ID);
    int outcome = is_word(get(&Order, order, ENDED), "expired") ? EXPIRED : CANCELLED;
    put(details, "58=");
    put_clean(details, get(&Cancelled, event, REASON));
    put(details, "\x01");
    if (details->failed || is_word(request_id, "")) return report(writer, order, outcome);
    put(details, "41=");
    put_clean(details, get(&Order, order, CLIENT_ID));
    put(details, "\x01");
    PyObject *renamed = details->failed ? NULL : PyObject_CallMethod(order, "__copy__", NULL);
    bool good = renamed && !wrong_arguments(!Py_IS_TYPE(renamed, Order.type)) &&
                PyObject_SetAttrString(renamed, "client_id", request_id) == 0 && report(writer, renamed, outcome);
    Py_XDECREF(renamed);
    return good;
}

static bool report_change(Writer *writer, Class *class, PyObject *event) {
    Buffer *details = &writer->details;
    PyObject *order = get(class, event, ORDER);
    if (wrong_arguments(!Py_IS_TYPE(order, Order.type))) return false;
    put_number(details, "17=", ++writer->last_id);
    put(details, "\x01");
    put_time(writer, get(class, event, TIME));
    if (class == &Accepted) return report(writer, order, NEW);
    if (class == &Cancelled) return report_cancel(writer, event, order);
    put(details, "41=");
    put_clean(details, get(class, event, ORIGINAL_ID));
    put(details, "\x01");
    int outcome = number_of(details, get(&Order, order, FILLED)) ? REPLACED_PARTIAL : REPLACED_NEW;
    return report(writer, order, number_of(details, get(&Order, order, LEAVES)) ? outcome : REPLACED_FILLED);
}

static bool report_trade(Writer *writer, PyObject *trade) {
    Buffer *details = &writer->details;
    put(details, "31=");
    put_price(details, number_of(details, get(&Trade, trade, TRADE_PRICE)), 1);
    put_number(details, "\x01" "32=", number_of(details, get(&Trade, trade, TRADE_QUANTITY)));
    put(details, "\x01" "58=");
    put_clean(details, get(&Trade, trade, TRADE_MECHANISM));
    put(details, ": ");
    put_clean(details, get(&Trade, trade, TRADE_REASON));
    put(details, "\x01");
    put_time(writer, get(&Trade, trade, TIME));
    put_number(details, "17=", number_of(details, get(&Trade, trade, TRADE_ID)));
    size_t shared = details->size;
    for (int side = TRADE_INCOMING; side <= TRADE_RESTING; side++) {
        PyObject *order = get(&Trade, trade, side);
        if (!check(details, !Py_IS_TYPE(order, Order.type))) return false;
        if (is_word(get(&Order, order, KIND), "leg")) continue;
        details->size = shared;
        put_bytes(details, is_word(get(&Order, order, SIDE), "buy") ? "B\x01" : "S\x01", 2);
        int outcome = !is_word(get(&Trade, trade, TRADE_MECHANISM), "book") ? FILL : side == TRADE_RESTING ? ADDED : REMOVED;
        if (!report(writer, order, outcome + !number_of(details, get(&Order, order, LEAVES)))) return false;
    }
    return true;
}

/* False also, with no exception, for an event that needs more. */
static bool report_event(Writer *writer, PyObject *event, PyObject *trades) {
    PyTypeObject *type = Py_TYPE(event);
    writer->details.size = 0;
    if (type == Trade.type) return report_trade(writer, event) && PyList_Append(trades, event) == 0;
    if (type == Accepted.type) return report_change(writer, &Accepted, event);
    if (type == Replaced.type) return report_change(writer, &Replaced, event);
    if (type == Cancelled.type) return report_change(writer, &Cancelled, event);
    return type == Top.type || type == Quoted.type;
}

PyObject *write_reports(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 5 || !PyList_Check(args[0]) || !is_tuple(args[3], OFFICE_SIZE) ||
                        !PyDict_Check(ITEM(args[3], OFFICE_READERS)) || !PyBool_Check(args[4])))
        return NULL;
    Writer writer;
    writer.office = args[3];
    writer.time = writer.time_field = writer.member = writer.desk = NULL;
    open_buffer(&writer.details);
    writer.last_id = number_of(&writer.details, args[2]);
    long long at = number_of(&writer.details, args[1]);
    PyObject *trades = check(&writer.details, at < 0) ? PyList_New(0) : NULL;
    while (trades && at < PyList_GET_SIZE(args[0]) && !(args[4] == Py_True && PyList_GET_SIZE(trades))) {
        PyObject *event = Py_NewRef(PyList_GET_ITEM(args[0], at));
        bool done = report_event(&writer, event, trades);
        Py_DECREF(event);
        if (!done) break;
        at++;
    }
    PyObject *result = PyErr_Occurred() ? NULL : Py_BuildValue("LLO", at, writer.last_id, trades);
    PyObject *held[] = {trades, writer.time, writer.time_field, writer.member, writer.desk};
    for (size_t each = 0; each < Py_ARRAY_LENGTH(held); each++) Py_XDECREF(held[each]);
    close_buffer(&writer.details);
    return result;
}

/* Framing */

static PyObject *frame(PyObject *version, long long seq, PyObject *header, PyObject *message) {
    if (wrong_arguments(!is_tuple(message, 2))) return NULL;
    Buffer head, body;
    open_buffer(&head);
    open_buffer(&body);
    put(&body, "35=");
    put_text(&body, ITEM(message, 0));
    put_number(&body, "\x01" "34=", seq);
    put(&body, "\x01");
    put_text(&body, header);
    put_text(&body, ITEM(message, 1));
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

PyObject *frame_run(PyObject *self, PyObject *const *args, Py_ssize_t count) {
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

PyObject *only_reports(PyObject *self, PyObject *const *args, Py_ssize_t count) {
    if (wrong_arguments(count != 1 || !PyBytes_Check(args[0]))) return NULL;
    const byte *data = (const byte *)PyBytes_AS_STRING(args[0]);
    Py_ssize_t places = PyBytes_GET_SIZE(args[0]) - 4;
    byte unusual = 0;
    /* With no branch, so that the compiler can test sixteen places at once. */
    for (Py_ssize_t at = 0; at < places; at++) {
        const byte *field = data + at;
        byte other_type = (field[2] == '5') & (field[4] != '8'), refusal = (field[2] == '9') & (field[4] == '8');
        unusual |= (field[0] == SOH) & (field[1] == '3') & (field[3] == '=') & (other_type | refusal);
    }
    return PyBool_FromLong(!unusual);
}

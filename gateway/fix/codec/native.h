/* What reading.c and writing.c share. Neither keeps anything from one call to the next. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <string.h>

#define SOH '\x01'
#define TRAILER_BYTES 7
#define ITEM PyTuple_GET_ITEM

typedef unsigned char byte;
typedef PyObject *Function(PyObject *self, PyObject *const *args, Py_ssize_t count);

Py_LOCAL_SYMBOL Function whole_message, read_run, read_fields, pick;
Py_LOCAL_SYMBOL Function write_reports, write_report, frame_run, only_reports;
Py_LOCAL_SYMBOL bool prepare_writing(void);

static inline bool wrong_arguments(bool wrong) {
    if (wrong) PyErr_SetString(PyExc_TypeError, "wrong arguments: see reading.py and writing.py");
    return wrong;
}

static inline bool is_tuple(PyObject *object, Py_ssize_t size) {
    return PyTuple_Check(object) && PyTuple_GET_SIZE(object) == size;
}

static inline PyObject *latin1(const byte *start, const byte *end) {
    Py_ssize_t size = end - start;
    if (size < 2) return PyUnicode_DecodeLatin1((const char *)start, size, NULL); /* which shares them */
    byte bits = 0;
    for (Py_ssize_t at = 0; at < size; at++) bits |= start[at];
    PyObject *text = PyUnicode_New(size, bits < 128 ? 127 : 255);
    if (text) memcpy(PyUnicode_1BYTE_DATA(text), start, size);
    return text;
}

static inline void write_trailer(byte *to, const byte *start, const byte *end) {
    byte sum = 0;
    while (start < end) sum += *start++;
    const byte trailer[] = {'1', '0', '=', '0' + sum / 100, '0' + sum / 10 % 10, '0' + sum % 10, SOH};
    memcpy(to, trailer, TRAILER_BYTES);
}

/* Bytes being gathered. After a failure, with its exception set, they are of no use. */

typedef struct {
    byte *data;
    size_t size, room;
    bool failed;
    byte small[1024];
} Buffer;

static inline void open_buffer(Buffer *buffer) {
    buffer->data = buffer->small;
    buffer->size = 0;
    buffer->room = sizeof buffer->small;
    buffer->failed = false;
}

static inline void close_buffer(Buffer *buffer) {
    if (buffer->data != buffer->small) PyMem_Free(buffer->data);
}

Py_LOCAL_SYMBOL bool grow_buffer(Buffer *buffer, size_t more);

/* Where to write the next `size` bytes, or NULL. */
static inline byte *extend(Buffer *buffer, size_t size) {
    if (size > buffer->room - buffer->size && !grow_buffer(buffer, size)) return NULL;
    buffer->size += size;
    return buffer->data + buffer->size - size;
}

static inline void put_bytes(Buffer *buffer, const void *bytes, size_t size) {
    byte *to = extend(buffer, size);
    if (to) memcpy(to, bytes, size);
}

static inline PyObject *text_of(Buffer *buffer) {
    return buffer->failed ? NULL : latin1(buffer->data, buffer->data + buffer->size);
}

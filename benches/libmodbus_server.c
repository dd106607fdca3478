/* libmodbus_server PORT: serves 1,000 holding registers to any number of clients, from one epoll loop. */
#include <err.h>
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

static void watch(int poller, int socket) {
    epoll_ctl(poller, EPOLL_CTL_ADD, socket, &(struct epoll_event){.events = EPOLLIN, .data.fd = socket});
}

int main(int argc, char **argv) {
    if (argc != 2) errx(2, "usage: libmodbus_server PORT");
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, 1000, 0);
    int listener = modbus_tcp_listen(modbus, 64), poller = epoll_create1(0), on = 1;
    if (listener < 0) err(1, "listen");
    watch(poller, listener);
    for (;;) {
        struct epoll_event ready[64];
        for (int count = epoll_wait(poller, ready, 64, -1); count-- > 0;) {
            int socket = ready[count].data.fd;
            if (socket == listener) {
                int client = accept(listener, NULL, NULL);
                setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
                watch(poller, client);
                continue;
            }
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            modbus_set_socket(modbus, socket);
            int size = modbus_receive(modbus, request);
            if (size > 0) modbus_reply(modbus, request, size, registers);
            if (size < 0) close(socket);
        }
    }
}

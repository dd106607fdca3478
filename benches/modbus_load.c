/* modbus_load PORT CLIENTS SECONDS: each client reads 124 registers, one request at a time. Prints replies a second. */
#include <arpa/inet.h>
#include <err.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { MOST_CLIENTS = 64, REPLY = 9 + 2 * 124 };
static const unsigned char request[] = {0, 1, 0, 0, 0, 6, 1, 3, 0, 100, 0, 124};

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static void ask(int client) {
    if (write(client, request, sizeof request) != sizeof request) err(1, "write");
}

int main(int argc, char **argv) {
    if (argc != 4) errx(2, "usage: modbus_load PORT CLIENTS SECONDS");
    struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(atoi(argv[1]))};
    server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    int poller = epoll_create1(0), on = 1;
    for (int left = atoi(argv[2]); left > 0; left--) {
        int client = socket(AF_INET, SOCK_STREAM, 0);
        if (connect(client, (struct sockaddr *)&server, sizeof server)) err(1, "connect");
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        epoll_ctl(poller, EPOLL_CTL_ADD, client, &(struct epoll_event){.events = EPOLLIN, .data.fd = client});
        ask(client);
    }
    long replies = 0;
    double start = now(), length = atof(argv[3]);
    while (now() - start < length) {
        struct epoll_event ready[MOST_CLIENTS];
        for (int count = epoll_wait(poller, ready, MOST_CLIENTS, 100); count-- > 0; replies++) {
            unsigned char reply[REPLY + 1];
            if (read(ready[count].data.fd, reply, sizeof reply) != REPLY || reply[7] != 3) errx(1, "a wrong reply");
            ask(ready[count].data.fd);
        }
    }
    printf("%.0f\n", replies / (now() - start));
}

[all]
# The full UART on GPIO 14 and 15, as /dev/ttyAMA0.
enable_uart=1
dtoverlay=disable-bt
# The relays are open from power-on, and when the process that drove them dies.
gpio=22-24=op,dl
dtparam=strict_gpiod
[pi5]
dtparam=uart0=on
[all]

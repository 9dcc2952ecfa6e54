dtparam=spi=on

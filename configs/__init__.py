"""The shipped hardware profiles and scenarios, installed as `stm_atb_configs`."""

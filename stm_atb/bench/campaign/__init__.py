"""Campaigns: seeded random journeys, watched by the safety monitor."""

from stm_atb.bench.campaign.journey import journey
from stm_atb.bench.campaign.running import Drive, run_campaign, save_failure

__all__ = ["Drive", "journey", "run_campaign", "save_failure"]

"""`hub.toml`: read, checked, and turned into the adapters and routes that it describes."""

from hub.config.connections import Connection
from hub.config.errors import ConfigError
from hub.config.loading import Config, load_config, parse_config
from hub.config.policies import Policy
from hub.config.routes import Route, Target

__all__ = ["Config", "ConfigError", "Connection", "Policy", "Route", "Target", "load_config", "parse_config"]

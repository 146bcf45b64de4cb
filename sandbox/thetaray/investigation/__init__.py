"""Monitoring alerts, the Investigation Center and its GraphQL tables."""

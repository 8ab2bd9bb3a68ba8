"""Sends what waits in the outbox, by mail and webhook."""

from monitor.delivery.checks import check_email, send_test_mail, send_test_webhook
from monitor.delivery.sending import deliver
from monitor.delivery.webhook import send_heartbeat

__all__ = ["check_email", "deliver", "send_heartbeat", "send_test_mail", "send_test_webhook"]

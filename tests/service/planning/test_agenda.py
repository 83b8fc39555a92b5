from hump_advisor.planning.agenda import Agenda, Job


def test_the_most_overdue_job_comes_first_and_only_its_last_booking_counts():
    agenda = Agenda()
    for key, job, due_s in (
        (1, Job.WEIGH, 1.0),
        (2, Job.FORECAST, 3.0),
        (2, Job.WEIGH, 3.0),
        (3, Job.AIM, 0.0),
    ):
        agenda.book(key, job, due_s)
    agenda.book(1, Job.WEIGH, 9.0)
    agenda.forget(3)
    agenda.bring_forward(4, Job.WEIGH, 0.0)  # it was never booked

    assert [agenda.take_most_overdue(5.0) for _ in range(3)] == [(2, Job.WEIGH), (2, Job.FORECAST), None]
    assert agenda.take_most_overdue(9.5) == (1, Job.WEIGH)

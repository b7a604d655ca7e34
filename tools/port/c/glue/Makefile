obj-y += boot.o
obj-y += domain.o
obj-y += host.o
obj-y += pool.o
obj-y += rules.o
obj-y += schedule.o
obj-y += senses.o
obj-y += settings.o

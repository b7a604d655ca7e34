obj-y += console.o
obj-y += schedule.o
obj-y += structs.o
obj-y += timer.o
